//! A message says who lost whom.

use std::net::{Shutdown, TcpListener, TcpStream};

use super::*;

fn impatient() -> Cluster {
    let cluster = Cluster::new();
    cluster.set_limits("connect_seconds = 0\ntimeout_seconds = 3");
    cluster.started()
}

/// The owners' links come up side by side, so the cause must win that race every time.
fn assert_every_job_fails_with(cluster: &Cluster, jobs: usize, cause: &str) {
    for job in 1..=jobs {
        cluster.fails(&training(""), 4, &[cause]);
        for owner in [Node::Alice, Node::Bob] {
            let reason = cluster.await_log(owner, "failed", job)["reason"].to_string();
            assert!(reason.contains(cause), "{owner:?} logged {reason}");
        }
    }
}

#[test]
fn bob_who_cannot_reach_the_cs_is_not_reported_as_lost() {
    // One port where no one listens, and one where no one answers.
    let (closed, silent) = ("127.0.0.1:0", TcpListener::bind("127.0.0.1:0").unwrap());
    for (address, jobs) in [(closed.to_owned(), 10), (silent.local_addr().unwrap().to_string(), 1)]
    {
        let cluster = impatient();
        cluster.edit("bob.toml", &cluster.addresses[Node::Cs as usize], &address);
        cluster.hang_up(Node::Bob, "reloaded");
        assert_every_job_fails_with(&cluster, jobs, "Bob cannot reach the CS");
    }
}

#[test]
fn a_link_that_is_cut_in_a_job_is_named_by_both_its_ends() {
    let (cluster, cable) = (impatient(), TcpListener::bind("127.0.0.1:0").unwrap());
    let cs = cluster.addresses[Node::Cs as usize].clone();
    cluster.edit("bob.toml", &cs, &cable.local_addr().unwrap().to_string());
    cluster.hang_up(Node::Bob, "reloaded");
    let plugging = std::thread::spawn(move || {
        let ends = [cable.accept().unwrap().0, TcpStream::connect(cs).unwrap()];
        for (from, to) in [(0, 1), (1, 0)] {
            let [mut from, mut to] = [from, to].map(|end| ends[end].try_clone().unwrap());
            std::thread::spawn(move || std::io::copy(&mut from, &mut to));
        }
        ends
    });
    let client = cluster.start_long_training("");
    plugging.join().unwrap().iter().for_each(|end| drop(end.shutdown(Shutdown::Both)));
    let at_alice = cluster.await_log(Node::Alice, "failed", 1)["reason"].to_string();
    for message in [assert_failure(&client.finish(), 4, &[]), at_alice] {
        let names_both =
            ["Bob lost the CS", "the CS lost Bob"].map(|words| message.contains(words));
        assert!(names_both.contains(&true), "{message}");
    }
}

#[test]
fn a_key_that_the_cs_does_not_know_is_logged_and_named() {
    let cluster = impatient();
    cluster.edit("cs.toml", "bob.fingerprint", "client.fingerprint");
    cluster.hang_up(Node::Cs, "reloaded");
    let key = cluster.fingerprint("bob");
    assert_every_job_fails_with(
        &cluster,
        10,
        &format!("the CS did not accept the key of Bob, which is {key}"),
    );
    assert_eq!(cluster.await_log(Node::Cs, "turned away", 1)["fingerprint"], key);
}

#[test]
fn a_cs_with_another_key_than_bob_has_pinned_is_named() {
    let cluster = impatient();
    assert!(cluster.run("init --dir stranger").status.success());
    cluster.edit("bob.toml", "cs.fingerprint", "stranger/client.fingerprint");
    cluster.hang_up(Node::Bob, "reloaded");
    let cause = format!("the key that is pinned for the CS, but {}", cluster.fingerprint("cs"));
    assert_every_job_fails_with(&cluster, 10, &cause);
    cluster.fails(&training(""), 4, &["Bob cannot reach the CS"]);
}

#[test]
fn running_out_of_descriptors_is_logged_and_passes() {
    let cluster = Cluster::new().started();
    cluster.limit(Node::Cs, Resource::Nofile, Some(3));
    let _caller = TcpStream::connect(&cluster.addresses[Node::Cs as usize]).unwrap();
    let line = cluster.await_log(Node::Cs, "cannot accept a connection", 1);
    assert!(line["reason"].as_str().unwrap().contains("os error 24"), "{line}");
    cluster.limit(Node::Cs, Resource::Nofile, None);
    cluster.train("");
}
