//! What each owner grants, caps, records and learns.

use super::*;

const SERVE: &str = "serve --bob loans --token-file token --listen 127.0.0.1:0";

fn details(cluster: &Cluster, file: &str, event: &str) -> Vec<Value> {
    let text = cluster.read(file);
    let lines = text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let lines = lines.filter(|line| line["action"] == "serve" && line["event"] == event);
    lines.map(|mut line| line["details"].take()).collect()
}

#[test]
fn each_owner_grants_it_apart_from_predict_and_can_take_it_back_at_once() {
    let cluster = started_and_fitted(lenders("hidden"));
    let service = Service::start(&cluster, "--bob loans");
    for (node, name) in [(Node::Alice, "Alice"), (Node::Bob, "Bob")] {
        service.await_status(200);
        cluster.edit(&node.config(), "allow = [\"serve\", ", "allow = [");
        reload(&cluster, node);
        let cause = format!("{name}'s policy does not allow this client to run `serve`");
        service.await_status(503).assert_refusal(503, &cause);
        cluster.fails(SERVE, 2, &[&cause]);
        cluster.edit(&node.config(), "\nallow = [", "\nallow = [\"serve\", ");
        reload(&cluster, node);
        service.process.signal(Signal::HUP);
    }
    service.await_status(200);
    assert!(cluster.read("bob.log").contains("may `serve`, so for 10000 people a day"));
    cluster.fails(&SERVE.replace("loans", "train"), 2, &["does not offer a column"]);
    cluster.fails(&SERVE.replace("loans", "absent"), 2, &["no data set"]);

    let mut deletion = cluster.command(Node::Bob.program(), "models --delete model");
    assert!(deletion.output().unwrap().status.success());
    service.await_status(503).assert_refusal(503, "no model");
}

#[test]
fn a_client_that_may_only_serve_needs_no_data_set_of_alices() {
    let cluster = started_and_fitted(lenders("hidden"));
    for (node, datasets) in [(Node::Alice, "[]"), (Node::Bob, "[\"loans\"]")] {
        let narrowed = |line: &str| match line.split_once(" = ") {
            Some(("allow", _)) => "allow = [\"serve\"]\n".into(),
            Some(("datasets", _)) => format!("datasets = {datasets}\n"),
            _ => format!("{line}\n"),
        };
        cluster.write(
            &node.config(),
            &String::from_iter(cluster.read(&node.config()).lines().map(narrowed)),
        );
        reload(&cluster, node);
    }
    assert_eq!(cluster.json("status")["ready"], true);
    cluster.fails(&format!("predict {LOANS}"), 2, &["does not allow this client to run `predict`"]);
    assert_eq!(Service::start(&cluster, "--bob loans").scores([applicant(0)])[0]["status"], "ok");
}

#[test]
fn bobs_cap_counts_every_row_and_outlasts_both_services() {
    let cluster = lenders("hidden");
    cluster.set_policy(Node::Bob, "max_scores_per_day", 300);
    let mut cluster = started_and_fitted(cluster);
    let service = Service::start(&cluster, "--bob loans");
    service.scores((0..290).map(applicant));
    service.scores([applicant(999), json!({ "id": "a wrong row costs nothing" })]);
    let refusal = service.ask((0..10).map(applicant));
    refusal.assert_refusal(429, "allows 9 more scores");
    assert!(refusal.head.contains("Retry-After: "));
    service.stop();
    cluster.await_log(Node::Bob, "done", 2);
    for owner in ["alice", "bob"] {
        let file = format!("{owner}-state/audit.jsonl");
        let ended = eventually(|| details(&cluster, &file, "ended").pop());
        let released = details(&cluster, &file, "released");
        let booked: u64 = released.iter().map(|own| own["rows_at_most"].as_u64().unwrap()).sum();
        assert!(ended["rows"] == 291 && booked >= 291);
    }

    cluster.start(Node::Bob);
    let service = Service::start(&cluster, "--bob loans");
    service.scores((0..9).map(applicant));
    service.ask([applicant(0)]).assert_refusal(429, "max_scores_per_day");
    assert_eq!(service.metric("score_rows_left"), 0.0);
    cluster.set_policy(Node::Bob, "max_scores_per_day", 301);
    reload(&cluster, Node::Bob);
    service.await_status(200);
}

/// Each is told what is left, so neither holds back. Only Bob's own count stands in their way.
#[test]
fn two_services_of_one_client_share_the_cap() {
    let cluster = lenders("hidden");
    cluster.set_policy(Node::Bob, "max_scores_per_day", 500);
    let cluster = started_and_fitted(cluster);
    let services = [(); 2].map(|()| {
        let _ = std::fs::remove_file(cluster.path("serve.log"));
        let service = Service::start(&cluster, "--bob loans");
        service.scores([]);
        service
    });
    let mut statuses = std::thread::scope(|scope| {
        let ask =
            |service| scope.spawn(move || Service::ask(service, (0..300).map(applicant)).status);
        services.each_ref().map(ask).map(|caller| caller.join().unwrap())
    });
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 429]);
}

#[test]
fn bob_records_whose_rows_were_used_only_under_an_open_join_and_with_alices_consent() {
    let cluster = lenders("open");
    cluster.set_policy(Node::Bob, "record_applicants", true);
    let cluster = started_and_fitted(cluster);
    cluster.fails(
        SERVE,
        2,
        &["Alice's policy does not let Bob learn who applied", "show_applicants"],
    );
    cluster.set_policy(Node::Alice, "show_applicants", true);
    reload(&cluster, Node::Alice);
    let service = Service::start(&cluster, "--bob loans");
    service.scores([17, 999, 4].map(applicant));
    let recorded = || details(&cluster, "bob-state/applicants.jsonl", "scored");
    assert_eq!(recorded(), [json!({ "ids": ["person-017", "person-004"] })]);
    assert!(!cluster.read("bob-state/audit.jsonl").contains("person-"));
    let opened = details(&cluster, "alice-state/audit.jsonl", "opened");
    assert_eq!(opened, [json!({ "bob_records_applicants": true })]);
    assert_eq!(service.call("GET /health", "").json()["bob_records_applicants"], true);

    cluster.set_policy(Node::Alice, "show_applicants", false);
    reload(&cluster, Node::Alice);
    let refusal = eventually(|| Some(service.ask([])).filter(|own| own.status != 200));
    refusal.assert_refusal(503, "show_applicants");
    cluster.edit("bob.toml", "join = \"open\"", "join = \"hidden\"");
    reload(&cluster, Node::Bob);
    service.process.signal(Signal::HUP);
    service.await_status(200);
    assert_eq!(recorded().len(), 1);
}

#[test]
fn bob_is_left_with_the_same_whoever_is_asked_for() {
    let cluster = started_and_fitted(lenders("hidden"));
    let mut sessions = 1;
    let [members, others, strangers] = [[1, 2, 3], [9, 9, 200], [900, 901, 902]].map(|people| {
        let files = ["bob.log", "bob-state/audit.jsonl"];
        cluster.await_log(Node::Bob, "done", sessions);
        let (before, service) =
            (files.map(|file| cluster.read(file).len()), Service::start(&cluster, "--bob loans"));
        people.into_iter().for_each(|i| drop(service.scores([applicant(i)])));
        service.stop();
        sessions += 1;
        cluster.await_log(Node::Bob, "done", sessions);
        let added =
            String::from_iter([0, 1].map(|at| cluster.read(files[at]).split_off(before[at])));
        let lines = added.lines().map(|line| {
            let mut line: BTreeMap<String, Value> = serde_json::from_str(line).unwrap();
            line.retain(|key, _| !["timestamp", "time", "span", "job"].contains(&key.as_str()));
            line
        });
        (
            Vec::from_iter(lines),
            BTreeMap::from_iter(cluster.list("bob-state").into_iter().zip(std::iter::repeat(()))),
        )
    });
    assert!(members.0.len() >= 6, "{members:?}");
    assert_eq!([&others, &strangers], [&members; 2]);
    assert!(cluster.read("bob-state/scores.json").contains("\"rows\":9}"));
}
