//! A running service: reloads, the queue and metrics.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use super::*;

const KEPT: &str = "not reloaded: the old config stays";

fn with_one_place_at(node: Node) -> Cluster {
    let cluster = Cluster::new();
    cluster.write(&node.config(), &(cluster.read(&node.config()) + "\n[limits]\nmax_jobs = 1\n"));
    cluster
}

#[test]
fn a_reload_changes_new_jobs_and_leaves_a_running_one_alone() {
    let cluster = Cluster::new();
    cluster.set_limits("timeout_seconds = 100");
    let cluster = cluster.started();
    // Stopped under way, so that it is still running however long the reloads take.
    let running = cluster.spawn_client(&format!("train {ON_TRAIN} {DEMO_LABEL} --epochs 100"));
    cluster.await_log(Node::Cs, "dealing", 1);
    running.signal(Signal::STOP);
    cluster.succeeds_at(Node::Alice, "revoke analyst");
    NODES.into_iter().for_each(|node| drop(cluster.hang_up(node, "reloaded")));
    assert!(cluster.logged(Node::Alice, "done").is_empty());
    running.signal(Signal::CONT);
    assert!(running.finish().status.success());
    cluster.fails(&training("--model second"), 4, &["Alice did not accept the key of the client"]);
}

#[test]
fn a_bad_config_leaves_the_old_one_in_force() {
    let cluster = Cluster::new().started();
    let good = cluster.read("alice.toml");
    let cases = [
        (good.replace("allow =", "alow ="), "alow"),
        (good.replace("cs.fingerprint", "gone"), "gone"),
        (good.replace("alice-state", "alice.key/state"), "state folder"),
    ];
    for (text, cause) in cases {
        cluster.write("alice.toml", &text);
        assert!(cluster.hang_up(Node::Alice, KEPT).to_string().contains(cause), "{cause}");
        cluster.train("--replace");
    }
    let moved = good.replace(&cluster.addresses[Node::Alice as usize], "relay");
    cluster.write("alice.toml", &(moved + "\n[metrics]\n"));
    cluster.hang_up(Node::Alice, "reloaded");
    for key in ["`listen`", "[metrics]"] {
        cluster.await_log(Node::Alice, &format!("a change of {key} needs a restart"), 1);
    }
    cluster.train("--replace");
}

/// Runs the `ExecReload` lines of Alice's unit as systemd does: in order, until one fails.
fn systemctl_reload(cluster: &Cluster) -> bool {
    let unit = concat!(env!("CARGO_MANIFEST_DIR"), "/../packaging/systemd/eva-alice.service");
    cluster.read(unit).lines().filter_map(|line| line.strip_prefix("ExecReload=")).all(|line| {
        let line = line.replace("/usr/local/bin/eva-alice", "\"$0\"").replace("/var/lib/eva/", "");
        let mut shell = cluster.command("sh", "-c");
        shell.args([&line, Node::Alice.program()]);
        shell.env("MAINPID", cluster.process(Node::Alice).id().to_string());
        shell.output().unwrap().status.success()
    })
}

#[test]
fn rights_are_taken_away_whatever_else_is_wrong() {
    let fit = format!("fit {ON_TRAIN} {DEMO_LABEL} --replace");
    let cases = [
        ("alice-test.csv", "", "reloaded", 4, "did not accept the key"),
        ("alice-test.csv", "--allow fit", "reloaded", 2, "does not allow"),
        ("cs.fingerprint", "", KEPT, 4, "did not accept the key"),
        ("alice.key", "--datasets train", KEPT, 4, "did not accept the key"),
    ];
    for (lost, rights, logged, code, cause) in cases {
        let cluster = Cluster::starter().started();
        let (config, contents) = (cluster.read("alice.toml"), cluster.read(lost));
        std::fs::remove_file(cluster.path(lost)).unwrap();
        cluster.succeeds_at(Node::Alice, &format!("revoke analyst {rights}"));
        assert!(!systemctl_reload(&cluster));
        cluster.await_log(Node::Alice, logged, 1);
        cluster.fails(&fit, code, &[cause]);

        cluster.write("alice.toml", &config);
        cluster.write(lost, &contents);
        cluster.hang_up(Node::Alice, "reloaded");
        cluster.json("status");
    }
}

#[test]
fn a_reload_that_waits_for_the_disk_holds_up_no_job() {
    let cluster = Cluster::new().started();
    let (config, path) = (cluster.read("alice.toml"), cluster.path("alice.toml"));
    std::fs::remove_file(&path).unwrap();
    assert!(cluster.command("mkfifo", "alice.toml").status().unwrap().success());
    cluster.process(Node::Alice).signal(Signal::HUP);
    // This returns once Alice has opened the other end.
    let mut pipe = std::fs::File::create(&path).unwrap();
    cluster.train("");
    pipe.write_all(config.as_bytes()).unwrap();
    drop(pipe);
    cluster.await_log(Node::Alice, "reloaded", 1);
}

#[test]
fn a_key_is_rotated_without_a_restart() {
    let cluster = Cluster::new().started();
    std::fs::remove_file(cluster.path("bob.key")).unwrap();
    cluster.succeeds_at(Node::Bob, "init");
    NODES.into_iter().for_each(|node| drop(cluster.hang_up(node, "reloaded")));
    cluster.train("");
}

#[test]
fn a_queued_job_says_for_whom_it_waits_and_a_reload_can_make_room() {
    for (node, name) in NAMES {
        let cluster = with_one_place_at(node).started();
        let _long = cluster.start_long_training("--model long");
        let mut queued = cluster.spawn_client(&training(""));
        let mut notice = String::new();
        let messages = queued.0.as_mut().unwrap().stderr.as_mut().unwrap();
        BufReader::new(messages).read_line(&mut notice).unwrap();
        assert!(notice.starts_with(&format!("queued: waiting for {name},")), "{notice}");
        let first = cluster.await_log(Node::Cs, "dealing", 1)["span"]["id"].take();
        let behind = cluster.await_log(node, "queued", 1)["behind"].to_string();
        assert!(behind.contains(first.as_str().unwrap()), "{behind}");

        cluster.edit(&node.config(), "max_jobs = 1", "max_jobs = 2");
        cluster.hang_up(node, "reloaded");
        assert!(queued.finish().status.success());

        cluster.edit(&node.config(), "max_jobs = 2", "max_jobs = 1");
        cluster.hang_up(node, "reloaded");
        let _queued_again = cluster.spawn_client(&training("--replace"));
        cluster.await_log(node, "queued", 2);
    }
}

#[test]
fn metrics_count_jobs_and_hold_no_names() {
    let cluster = Cluster::new();
    cluster.write(
        "alice.toml",
        &(cluster.read("alice.toml") + "\n[metrics]\nlisten = '127.0.0.1:0'\n"),
    );
    let cluster = cluster.started();
    let address = cluster.await_log(Node::Alice, "serving metrics", 1)["address"].take();
    let fetch = |request: &[u8]| {
        let (mut socket, mut page) =
            (TcpStream::connect(address.as_str().unwrap()).unwrap(), String::new());
        let _ = socket.write_all(request).and_then(|()| socket.read_to_string(&mut page));
        page
    };
    let _idle = Vec::from_iter((0..50).map(|_| TcpStream::connect(address.as_str().unwrap())));
    assert!(fetch(b"GET /alice.key HTTP/1.1\r\n\r\n").starts_with("HTTP/1.1 404"));
    assert!(!fetch(&[b'x'; 100_000]).contains("eva_") && !fetch(b"\xff\n\n").contains("eva_"));

    cluster.train("--model secret-name");
    cluster.await_log(Node::Alice, "done", 1);
    cluster.fails(&training("--model secret-name"), 2, &["exists"]);
    cluster.await_log(Node::Alice, "failed", 1);
    let page = fetch(b"GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n");
    for line in [
        "HTTP/1.1 200 OK",
        "# TYPE eva_jobs_total counter",
        "eva_jobs_total{action=\"train\",outcome=\"done\"} 1",
        "eva_jobs_total{action=\"train\",outcome=\"refused\"} 1",
        "eva_jobs_total{action=\"fit\",outcome=\"verification\"} 0",
        "eva_job_seconds_total{action=\"op\",outcome=\"nofit\"} 0",
        "eva_last_reload_failed 0",
        "eva_jobs_running 0",
        "eva_problems 0",
    ] {
        assert!(page.lines().any(|own| own == line), "no {line} in {page}");
    }
    for secret in ["secret-name", "analyst", "malignant", "sha256", ".csv"] {
        assert!(!page.contains(secret), "{secret}");
    }
}

/// Only the least time is asserted, which a busy machine cannot break.
#[test]
fn a_limit_on_bandwidth_slows_a_job_to_its_traffic() {
    let folder = Folder::with_split(&Table::random(100, 2, 1));
    let train = format!("train --local --alice a.csv --bob b.csv --label y {QUICK}");
    let cost = folder.json(&format!("{train} --bandwidth-mbit 1"))["cost"].take();
    // Three links carry it, each both ways at once.
    let least = 8.0 * cost["bytes"].as_f64().unwrap() / 1e6 / 6.0;
    assert!(least > 0.3 && cost["seconds"].as_f64().unwrap() > least, "{cost}");
    for wrong in ["0", "-1", "NaN", "inf", "fast"] {
        folder.fails(&format!("{train} --bandwidth-mbit={wrong}"), 2, &["--bandwidth-mbit"]);
    }
}
