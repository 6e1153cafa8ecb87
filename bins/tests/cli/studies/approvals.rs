//! Nothing runs but what each owner approved, for that client and that data.

use super::*;

const PLAN: &str = "title = \"Costs\"\nwhere = \"age >= 45\"\ndescribe = [\"age\"]\n\n[[models]]\nname = \"main\"\nformula = \"y ~ age + cost\"\n";

fn unapproved(cluster: &Cluster, owner: &str) {
    cluster.fails(RUN, 2, &[owner, "approve PLAN --client analyst"]);
}

fn events(cluster: &Cluster) -> Vec<Value> {
    cluster
        .read("bob-state/audit.jsonl")
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn a_plan_runs_once_both_approve_and_until_its_meaning_changes() {
    let cluster = Cluster::with_people("").started();
    cluster.write("plan.toml", &format!("{HEAD}{PLAN}"));
    unapproved(&cluster, "policy");
    let asked = cluster.at(Node::Alice, "approve plan.toml --client analyst");
    assert!(asked.status.code() == Some(2) && stderr(&asked).contains("nothing is approved"));
    let account = cluster.succeeds_at(Node::Alice, "approve plan.toml --client analyst --yes");
    assert!(
        account.contains("Your columns in it: age.") && account.contains("must be Bob's: cost."),
        "{account}"
    );
    unapproved(&cluster, "Bob");
    assert!(cluster.logged(Node::Cs, "dealing").is_empty());
    cluster.succeeds_at(Node::Bob, "approve plan.toml --client analyst --yes");
    let first = cluster.json(RUN);

    // Spelling and titles are no part of the meaning, and a repeat is free.
    let respelt =
        PLAN.replace("Costs", "Other").replace("age + cost", "Age+cost").replace("main", "first");
    cluster.write("plan.toml", &format!("# A comment.\n{HEAD}per = {{ age = 10 }}\n{respelt}"));
    let second = cluster.json(RUN);
    assert_eq!((&first["flow"], &first["describe"]), (&second["flow"], &second["describe"]));
    let [before, after] = [&first, &second].map(|own| &own["models"][0]);
    assert_eq!(before["metrics"], after["metrics"]);
    // The protocol rounds at random, far below the digits that are shown.
    let [before, after] = [before, after].map(|own| own["terms"][1]["value"].as_f64().unwrap());
    assert!((before - after).abs() < 1e-9, "{before} and {after}");
    assert_eq!(
        named(&cluster.json("datasets")["bob"]["datasets"], "name", "members")["budget"]["models"],
        1
    );

    let changes = [
        ("45", "46"),
        ("[\"age\"]", "[\"age\", \"cost\"]"),
        ("+ cost", "+ log(cost)"),
        ("name =", "folds = 3\nname ="),
        ("name =", "store = true\nname ="),
        ("name =", "where = \"cost > 0\"\nname ="),
    ];
    for (from, to) in changes {
        cluster.write("plan.toml", &format!("{HEAD}{}", PLAN.replace(from, to)));
        unapproved(&cluster, "policy");
    }

    cluster.write("plan.toml", &format!("{HEAD}{PLAN}"));
    let listed = cluster.succeeds_at(Node::Bob, "approvals");
    let id = listed.lines().nth(1).unwrap().split(' ').next().unwrap();
    assert!(listed.contains("Costs") && listed.lines().count() == 2, "{listed}");
    assert_failure(&cluster.at(Node::Bob, "approvals --withdraw ../budget"), 2, &["no approval"]);
    cluster.succeeds_at(Node::Bob, &format!("approvals --withdraw {id}"));
    unapproved(&cluster, "Bob");

    let events = events(&cluster);
    let of_plan =
        events.iter().filter(|own| own["plan"].as_str().is_some_and(|plan| id.starts_with(plan)));
    let of_plan = of_plan
        .filter_map(|own| own["event"].as_str())
        .filter(|own| !["accepted", "failed"].contains(own));
    assert_eq!(Vec::from_iter(of_plan), ["approved", "released", "released", "withdrawn"]);
}

#[test]
fn an_approval_is_for_one_client_and_one_version_of_the_data() {
    let cluster = Cluster::with_people("--set frozen=false").started();
    cluster.write("plan.toml", &format!("{HEAD}{PLAN}"));
    cluster.approve();
    cluster.add_client("other", "study");
    for (owner, data) in OWNERS.into_iter().zip(["patients", "members"]) {
        cluster.succeeds_at(owner, &format!("grant other --datasets {data}"));
        cluster.hang_up(owner, "reloaded");
    }
    cluster.fails(
        "study plan.toml --config other/client.toml",
        2,
        &["approve PLAN --client other"],
    );

    cluster.edit("members.csv", "basic", "gold");
    cluster.fails(RUN, 2, &["Bob", "approve the plan again"]);
    cluster.edit("members.csv", "gold", "basic");
    cluster.succeeds_at(Node::Alice, "add-data patients --replace --join open");
    cluster.hang_up(Node::Alice, "reloaded");
    cluster.fails(RUN, 2, &["Alice", "approve the plan again"]);
    cluster.succeeds_at(Node::Alice, "add-data patients --replace --join hidden --missing age=50");
    cluster.hang_up(Node::Alice, "reloaded");
    cluster.fails(RUN, 2, &["Alice", "approve the plan again"]);
    assert!(cluster.logged(Node::Cs, "dealing").is_empty());

    cluster.succeeds_at(Node::Bob, "revoke analyst --allow study");
    assert!(
        cluster
            .succeeds_at(Node::Bob, "approve plan.toml --client analyst --yes")
            .contains("grant analyst --allow study")
    );
    cluster.hang_up(Node::Bob, "reloaded");
    cluster.approve();
    cluster.fails(RUN, 2, &["Bob", "does not allow this client to run `study`"]);
}

#[test]
fn the_approver_is_told_of_groups_that_nearly_coincide() {
    let cluster = Cluster::with_people("");
    let patients = cluster.read("patients.csv");
    let ages =
        patients.lines().skip(1).map(|line| line.split(',').nth(2).unwrap().parse().unwrap());
    let youngest = ages.clone().fold(f64::MAX, f64::min);
    let apart = ages.filter(|&age| age == youngest).count();
    let model = |name, condition: &str| {
        format!("[[models]]\nname = \"{name}\"\nformula = \"y ~ age\"\nwhere = \"{condition}\"\n")
    };
    let forged = "title = \"A\\nYour columns in it: none.\"\n";
    cluster.write(
        "plan.toml",
        &format!(
            "{HEAD}{forged}{}{}",
            model("most", &format!("age > {youngest}")),
            model("dear", "cost > 900")
        ),
    );
    let account = cluster.approve();
    assert!(
        account
            .contains(&format!("the study and model `most` differ by only {apart} of your rows")),
        "{account}"
    );
    assert!(
        account.contains("model `dear` chooses rows by the other owner's columns"),
        "{account}"
    );
    assert_eq!(account.lines().filter(|line| line.starts_with("Your columns")).count(), 1);
}

#[test]
fn a_stored_model_scores_as_its_table_says_and_one_without_a_fit_sinks_no_other() {
    let cluster = Cluster::with_people("");
    cluster.edit_owners("allow = [", "allow = [\"predict\", ");
    let cluster = cluster.started();
    let model = |name, formula, more| {
        format!(
            "[[models]]\nname = \"{name}\"\nformula = \"y ~ {formula}\"\nstore = true\n{more}\n"
        )
    };
    let plan = model("few", "age", "where = \"ward == 'icu'\"")
        + &model("risk", "age + cost", "")
        + &model("void", "log(age - 55)", "");
    let study = cluster.approved_study(&plan);
    assert_eq!(
        Vec::from_iter(list(&study["models"]).iter().map(|own| &own["status"])),
        ["refused", "ok", "skipped"]
    );
    assert!(study["models"][0]["problem"].as_str().unwrap().contains("min_rows"));
    assert_eq!(cluster.list("alice-state/models"), ["risk.json"]);

    cluster.json("predict --alice patients --bob members --model risk");
    let cell = |file: &str, column| {
        cluster
            .read(file)
            .lines()
            .find(|line| line.starts_with("p100,"))
            .unwrap()
            .split(',')
            .nth(column)
            .unwrap()
            .parse::<f64>()
            .unwrap()
    };
    let values =
        list(&study["models"][1]["terms"]).iter().map(|term| term["value"].as_f64().unwrap());
    let logit: f64 = values
        .zip([1.0, cell("patients.csv", 2), cell("members.csv", 1)])
        .map(|(value, x)| value * x)
        .sum();
    assert_close(&[cell("scores.csv", 1)], &[1.0 / (1.0 + (-logit).exp())], 1e-7);

    // A second run replaces its own model, and another plan does not.
    cluster.json(RUN);
    cluster.write("plan.toml", &format!("{HEAD}{}", model("risk", "age", "")));
    cluster.approve();
    cluster.fails(RUN, 2, &["`risk`", "--replace"]);
}
