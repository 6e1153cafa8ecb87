//! New models, refreshed files and lost nodes, while requests keep coming.

use std::sync::atomic::{AtomicBool, Ordering};

use super::*;

/// Runs `changes` while four callers ask for person after person, and returns what they got.
fn under_load(service: &Service, changes: impl FnOnce()) -> Vec<Response> {
    /// Also when a test fails.
    struct Ending<'e>(&'e AtomicBool);
    impl Drop for Ending<'_> {
        fn drop(&mut self) {
            self.0.store(true, Ordering::Relaxed);
        }
    }
    let is_over = AtomicBool::new(false);
    let call = || {
        let people = (0..PEOPLE).cycle().take_while(|_| !is_over.load(Ordering::Relaxed));
        let pause = |_: &_| std::thread::sleep(std::time::Duration::from_millis(10));
        Vec::from_iter(people.inspect(pause).map(|i| service.ask([applicant(i)])))
    };
    std::thread::scope(|scope| {
        let (ending, callers) = (Ending(&is_over), [(); 4].map(|()| scope.spawn(call)));
        changes();
        drop(ending);
        callers.into_iter().flat_map(|caller| caller.join().unwrap()).collect()
    })
}

#[test]
fn a_new_model_file_or_config_comes_into_force_with_no_failed_request() {
    let cluster = lenders("hidden");
    cluster.set_policy(Node::Bob, "max_scores_per_day", 10_000_000);
    cluster.set_limits("max_jobs = 2");
    let cluster = started_and_fitted(cluster);
    let mut versions = vec![predictions(&cluster, LOANS)];
    let service = Service::start(&cluster, "--bob loans");
    let first_job = service.ask([]).json()["model"]["job"].take();
    let responses = under_load(&service, || {
        let mut await_version = || {
            let expected = predictions(&cluster, LOANS);
            assert!((expected["person-001"] - versions.last().unwrap()["person-001"]).abs() > 1e-4);
            eventually(|| {
                is_predicted(&service.scores([applicant(1)])[0], &expected).then_some(())
            });
            versions.push(expected);
        };
        let refit = cluster.json(&format!("fit {LOANS} --id id --formula y~age*debt --replace"));
        await_version();
        assert!(
            service.ask([]).json()["model"]["job"] == refit["job"] && refit["job"] != first_job
        );

        // A file that cannot be used leaves the old one in force.
        let replace = |text: &str| {
            cluster.write("b.new", text);
            std::fs::rename(cluster.path("b.new"), cluster.path("b.csv")).unwrap();
        };
        replace("id,other\n1,2\n");
        service.await_log("cannot renew the session", 1);
        assert_eq!(service.metric("score_renewal_failed"), 1.0);
        assert_eq!(service.metric("score_out_of_date"), 1.0);
        replace(&bobs_file(800.0));
        await_version();

        for node in [Node::Alice, Node::Bob] {
            let sessions = service.metric("score_sessions_total");
            reload(&cluster, node);
            eventually(|| (service.metric("score_sessions_total") > sessions).then_some(()));
        }
    });
    assert!(responses.len() > 20);
    for response in responses {
        assert_eq!(response.status, 200, "{}", response.body);
        assert!(
            versions.iter().any(|version| is_predicted(&response.json()["scores"][0], version))
        );
    }
}

#[test]
fn a_lost_node_gives_503_until_it_is_back() {
    let mut cluster = started_and_fitted(lenders("hidden"));
    let (expected, logs) = (predictions(&cluster, LOANS), Folder::new());
    logs.write("token", TOKEN);
    cluster.processes[Node::Bob as usize] = None;
    let config = cluster.path("client.toml");
    cluster.set_limits("connect_seconds = 0");
    let service = Service::start(&logs, &format!("--bob loans --config {}", config.display()));
    service.await_status(503).assert_refusal(503, "cannot reach Bob");
    cluster.start(Node::Bob);
    let responses = under_load(&service, || {
        for node in NODES {
            service.await_status(200);
            cluster.processes[node as usize] = None;
            let refusal = service.await_status(503);
            assert!(
                refusal.json()["error"]["kind"] == "lost"
                    && refusal.head.contains("Retry-After: 1")
            );
            assert_eq!(service.call("GET /health", "").status, 503);
            cluster.start(node);
        }
        service.await_status(200);
    });
    assert_eq!(service.call("GET /health", "").json()["status"], "ok");
    for response in responses.iter().filter(|own| own.status != 503) {
        assert!(is_predicted(&response.json()["scores"][0], &expected));
    }
}

#[test]
fn callers_who_hang_up_before_the_first_session_give_up_their_places_and_cost_nothing() {
    let cluster = started_and_fitted(lenders("hidden"));
    cluster.process(Node::Bob).signal(Signal::STOP);
    let service = Service::start(&cluster, "--bob loans");
    let body = json!({ "rows": [applicant(1)] }).to_string();
    let await_waiting =
        |count| eventually(|| (service.metric("score_waiting") == count).then_some(()));
    let callers = [(); 3].map(|()| service.send(&request("POST /v1/score", TOKEN, &body)));
    await_waiting(3.0);
    drop(callers);
    await_waiting(0.0);
    assert_eq!(service.metric("score_requests_total{code=\"503\"}"), 0.0);
    cluster.process(Node::Bob).signal(Signal::CONT);
    service.await_status(200);
    eventually(|| (service.metric("score_rows_left") == 9999.0).then_some(()));
}
