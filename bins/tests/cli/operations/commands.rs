//! Data sets whose rows a command prints.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use serde_json::Value;

use super::*;

pub(super) const FIT_LIVE: &str =
    "fit --config client.toml --alice train --bob live --id id --label malignant --replace";
pub(super) const ADD_LIVE: &str =
    "add-data live --id id --columns mean_radius,perimeter_error --grant analyst";

pub(super) fn estimates(fitted: &Value) -> Vec<f64> {
    fitted["terms"].as_array().unwrap().iter().map(|term| term["value"].as_f64().unwrap()).collect()
}

/// Running services, where Bob's data set `live` is what `export.sh` prints.
fn exporting(limits: &str) -> Cluster {
    let cluster = Cluster::starter();
    cluster.set_limits(limits);
    cluster.export_by("cat bob-train.csv");
    cluster.succeeds_at(Node::Bob, &format!("{ADD_LIVE} -- ./export.sh"));
    cluster.started()
}

impl Cluster {
    fn export_by(&self, script: &str) {
        self.write("export.sh", &format!("#!/bin/sh\n{script}\n"));
        fs::set_permissions(self.path("export.sh"), fs::Permissions::from_mode(0o755)).unwrap();
    }

    /// No model, no charge to the budget and no frozen version.
    #[track_caller]
    pub(super) fn assert_nothing_stored(&self) {
        for state in ["alice-state", "bob-state"] {
            let shares = self.list(&format!("{state}/models"));
            assert!(shares.iter().all(|name| name.ends_with(".lock")), "{shares:?}");
            let files = self.list(state);
            assert!(!files.iter().any(|name| name == "budget.json" || name == "frozen"));
        }
    }

    #[track_caller]
    pub(super) fn assert_fits_as_the_file(&self, fitted: &Value) {
        let of_file = self.json(&format!("fit {ON_TRAIN} {DEMO_LABEL} --replace"));
        assert_eq!(fitted["rows"], of_file["rows"]);
        assert_close(&estimates(fitted), &estimates(&of_file), 1e-7);
    }

    /// Waits for the ID that the script has written, and returns a test of whether it has ended.
    fn await_sleeper(&self) -> impl Fn() -> Option<()> {
        let written =
            || fs::read_to_string(self.path("sleeper")).ok().filter(|id| id.ends_with('\n'));
        let status = Path::new("/proc").join(eventually(written).trim()).join("stat");
        move || fs::read_to_string(&status).ok().is_none_or(|it| it.contains(") Z ")).then_some(())
    }
}

const SLEEP: &str = "head -n 200 bob-train.csv; sleep 300 & echo $! >sleeper; wait";

#[test]
fn rows_in_any_order_fit_as_the_file_does_and_stay_frozen() {
    let cluster = exporting("");
    let fitted = cluster.json(FIT_LIVE);
    cluster.export_by("head -n 1 bob-train.csv; tail -n +2 bob-train.csv | tac");
    assert_close(&estimates(&cluster.json(FIT_LIVE)), &estimates(&fitted), 1e-7);
    let budget = cluster.read("bob-state/budget.json");
    assert_eq!(budget.matches("\"live\"").count(), 2, "one model and its repeat: {budget}");
    cluster.assert_fits_as_the_file(&fitted);

    cluster.export_by("head -n -20 bob-train.csv");
    cluster.fails(FIT_LIVE, 2, &["has changed"]);
    assert!(cluster.succeeds_at(Node::Bob, "renew live").contains("rows removed"));
    assert_eq!(cluster.json(FIT_LIVE)["rows"], fitted["rows"].as_u64().unwrap() - 20);
}

#[test]
fn a_command_that_fails_or_stops_short_fails_the_job_and_its_words_stay_with_its_owner() {
    let cluster = exporting("job_memory_mb = 300");
    for (script, cause) in [
        ("head -c -3 bob-train.csv", "cut short"),
        ("true", "printed nothing"),
        ("head -n 200 bob-train.csv; kill -9 $$", "SIGKILL"),
        ("exec cat /dev/zero", "more than the 100 MB"),
        ("cat bob-train.csv; seq 100000 >&2; echo Erika Muster >&2; exit 3", "exit status: 3"),
    ] {
        cluster.export_by(script);
        assert!(!cluster.fails(FIT_LIVE, 2, &["Bob's live", cause]).contains("Erika"));
    }
    cluster.assert_nothing_stored();
    for file in
        ["alice.log", "bob.log", "cs.log", "alice-state/audit.jsonl", "bob-state/audit.jsonl"]
    {
        assert!(!cluster.read(file).contains("Erika"), "{file}");
    }
    let kept = cluster.path("bob-state/command-error.json").metadata().unwrap();
    assert!(kept.len() < 8192 && kept.permissions().mode() & 0o777 == 0o600);
    assert!(cluster.read("bob-state/command-error.json").contains("Erika Muster"));
    let checked = cluster.at(Node::Bob, "check");
    assert!(!checked.status.success() && stderr(&checked).contains("Erika Muster"));
}

#[test]
fn the_time_limit_ends_the_command_and_all_that_it_started() {
    let mut cluster = exporting("");
    cluster.edit("bob.toml", "[datasets.live]", "[datasets.live]\ncommand_seconds = 2");
    cluster.start(Node::Bob);
    cluster.export_by(SLEEP);
    cluster.fails(FIT_LIVE, 2, &["limit of 2 s (command_seconds)"]);
    eventually(cluster.await_sleeper());
    cluster.assert_nothing_stored();
}

#[test]
fn a_cancelled_job_ends_its_command() {
    let cluster = exporting("");
    cluster.export_by(SLEEP);
    let client = cluster.spawn_client(FIT_LIVE);
    let has_ended = cluster.await_sleeper();
    assert!(has_ended().is_none());
    client.signal(Signal::INT);
    eventually(has_ended);
}

#[test]
fn only_a_job_runs_the_command_and_with_the_configs_words_alone() {
    let mut cluster = exporting("");
    cluster.edit("bob.toml", "export.sh\"", "export.sh\", \"$(id); *\", \"\"");
    cluster.export_by("printf '[%s]' \"$@\" >>words; cat - >>words; env >names; cat bob-train.csv");
    cluster.start(Node::Bob);
    cluster.json("status");
    cluster.json("datasets");
    cluster.succeeds_at(Node::Bob, "health");
    cluster.succeeds_at(Node::Bob, "check --quick");
    assert!(!cluster.path("words").exists());
    cluster.json(&format!("{FIT_LIVE} --model clients-word"));
    assert_eq!(cluster.read("words"), "[$(id); *][]");
    assert!(!cluster.read("names").contains("clients-word"));
    for file in ["bob-state/budget.json", "bob-state/frozen/live.json", "bob.log"] {
        assert!(!cluster.read(file).contains("$(id)"), "{file}");
    }
}

#[test]
fn a_command_that_could_not_serve_is_not_added() {
    let cluster = Cluster::starter();
    let before = cluster.read("bob.toml");
    for (arguments, cause) in [
        ("-- cat bob-train.csv", "needs `id` or `link`"),
        ("--id id -- no-such-exporter", "no such program"),
        ("--id id -- cat absent.csv", "absent.csv"),
        ("--id id --set command=[]  -- cat", "must start with a program"),
        ("--id id --set command_seconds=0 -- cat", "from 1 to 86400"),
        ("--id id --set path=bob-train.csv -- cat", "not both"),
        ("--id id --set kind=numbers -- cat", "`op`"),
        ("bob-train.csv --id id --set command_seconds=5", "needs a `command`"),
    ] {
        assert_failure(&cluster.at(Node::Bob, &format!("add-data live {arguments}")), 2, &[cause]);
    }
    assert_eq!(cluster.read("bob.toml"), before);

    cluster.succeeds_at(Node::Bob, "add-data linked --link id -- cat bob-train.csv");
    let said = cluster.succeeds_at(Node::Bob, "add-data train --replace -- cat bob-train.csv");
    assert!(said.contains("path is not set") && said.contains("No problems"), "{said}");
    let said = cluster.succeeds_at(Node::Bob, "add-data train bob-train.csv --replace");
    assert!(said.contains("command is not set"), "{said}");
}
