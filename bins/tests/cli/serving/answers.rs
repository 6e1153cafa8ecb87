//! The scores, beside `predict`'s, and the rows that have none.

use super::*;

const LOCAL: &str = "--local --bob b.csv";

#[test]
fn thirty_two_callers_at_once_get_predicts_scores() {
    let cluster = started_and_fitted(lenders("hidden"));
    let (expected, service) =
        (predictions(&cluster, LOANS), Service::start(&cluster, "--bob loans"));
    std::thread::scope(|scope| {
        for caller in 0..32 {
            let (service, expected) = (&service, &expected);
            scope.spawn(move || {
                for i in (caller..PEOPLE + 32).step_by(32) {
                    let [score] = &service.scores([applicant(i)])[..] else { panic!("not one") };
                    assert_eq!(score["id"], applicant(i)["id"]);
                    match i < PEOPLE {
                        true => assert!(is_predicted(score, expected), "{score}"),
                        false => assert!(
                            score["status"] == "unknown_id" && score["probability"].is_null()
                        ),
                    }
                }
            });
        }
    });
    assert_eq!(service.metric("score_rows_total{status=\"ok\"}"), PEOPLE as f64);
    assert!(service.metric("score_batches_total") < PEOPLE as f64);
    let thousand = service.scores((0..1000).map(|i| applicant(i % PEOPLE)));
    assert!(thousand.len() == 1000 && thousand.iter().all(|score| is_predicted(score, &expected)));
    for log in [
        "serve.log",
        "alice.log",
        "bob.log",
        "cs.log",
        "alice-state/audit.jsonl",
        "bob-state/audit.jsonl",
    ] {
        assert!(!cluster.read(log).contains("person-"), "{log}");
    }
}

#[test]
fn every_kind_of_model_scores_as_predict_does() {
    let folder = fitted("--label y");
    for job in [
        "fit --label y",
        "fit --label y --join hidden --no-reveal",
        "fit --formula y~ns(age,3)+offset(log(debt)/9)+cut(debt,c(0,900,Inf)):sex",
        "fit --formula y~age",
        "fit --formula y~region",
        "train --label y --epochs 2",
    ] {
        folder.json(&format!("{job} {FILES} --id id --replace"));
        let (expected, service) = (predictions(&folder, FILES), Service::start(&folder, LOCAL));
        let scores = service.scores((0..PEOPLE).map(applicant));
        assert!(scores.iter().all(|score| is_predicted(score, &expected)), "{job}: {}", scores[0]);
    }
}

#[test]
fn a_wrong_row_names_its_field_and_fails_no_other() {
    let folder = fitted("--formula y~log(age)*debt+sex+cut(age,c(0,40,2e6))");
    let (expected, service) = (predictions(&folder, FILES), Service::start(&folder, LOCAL));
    let wrong = [
        (r#"{"id": "person-001", "sex": "F"}"#, "age", "not there"),
        (r#"{"id": "person-001", "sex": "F", "age": null}"#, "age", "missing"),
        (r#"{"id": "person-001", "sex": null, "age": 30}"#, "sex", "missing"),
        (r#"{"id": "person-001", "sex": "F", "age": "secret-cell"}"#, "age", "not a number"),
        (r#"{"id": "person-001", "sex": "F", "age": 1e999}"#, "age", "infinite"),
        (r#"{"id": "person-001", "sex": "F", "age": 0}"#, "age", "no finite value"),
        (r#"{"id": "person-001", "sex": "F", "age": 3e6}"#, "age", "no category"),
        (r#"{"id": "person-001", "sex": "F", "age": [30]}"#, "age", "must be a number"),
        (r#"{"id": "person-001", "sex": "F", "age": 30, "Age": 31}"#, "age", "twice"),
        (r#"{"id": "person-001", "sex": "F\u0000", "age": 30}"#, "sex", "control"),
        (r#"{"id": "person-001", "sex": "\ud800", "age": 30}"#, "sex", "Unicode"),
        (r#"{"id": " ", "sex": "F", "age": 30}"#, "id", "empty"),
        (r#"{"id": 1.5e20, "sex": "F", "age": 30}"#, "id", "whole number"),
        (r#"{"id": null, "sex": null, "age": null}"#, "id", "empty"),
        ("7", "", "object"),
    ];
    let rows = wrong.iter().enumerate().map(|(i, own)| format!("{}, {}", own.0, applicant(i)));
    let answer = service
        .call("POST /v1/score", &format!("{{\"rows\": [{}]}}", Vec::from_iter(rows).join(",")));
    let scores = answer.json()["scores"].take();
    assert_eq!(scores.as_array().unwrap().len(), 2 * wrong.len());
    for (pair, (row, field, cause)) in scores.as_array().unwrap().chunks(2).zip(wrong) {
        let error = &pair[0]["error"];
        assert!(
            pair[0]["status"] == "invalid" && pair[0]["probability"].is_null(),
            "{row}: {}",
            pair[0]
        );
        assert_eq!(error["field"].as_str().unwrap_or_default(), field, "{row}: {error}");
        assert!(error["message"].as_str().unwrap().contains(cause), "{row}: {error}");
        assert!(is_predicted(&pair[1], &expected));
    }
    assert_eq!(
        service.scores([json!({ "id": "x", "sex": "F", "age": "old" })])[0]["status"],
        "invalid"
    );
    assert!(service.scores([]).is_empty());
    assert!(
        !answer.body.contains("secret-cell") && !folder.read("serve.log").contains("secret-cell")
    );
}

#[test]
fn rows_are_read_as_a_files_are_and_what_is_guessed_is_said() {
    let folder = fitted("--label y --missing age=999 --recode sex:female=F");
    let (expected, service) = (predictions(&folder, FILES), Service::start(&folder, LOCAL));
    let with = |field: &str, value: Value| {
        let mut row = applicant(0);
        row[field] = value;
        row
    };
    let scores = service.scores([
        json!({ "ID": "person-000", " Age": "20", "sex": "female", "unused": { "a": 1 } }),
        with("age", Value::Null),
        with("age", 999.into()),
        with("sex", "Femal \"x\",\ny".into()),
        with("age", 1e7.into()),
        with("age", 410.into()),
        with("age", "41,5".into()),
    ]);
    assert!(
        is_predicted(&scores[0], &expected) && scores[0]["warnings"].is_null(),
        "{}",
        scores[0]
    );
    assert!(scores[1]["warnings"][0].as_str().unwrap().contains("`age` with the mean"));
    assert_close(
        &[scores[1]["probability"].as_f64().unwrap()],
        &[scores[2]["probability"].as_f64().unwrap()],
        1e-9,
    );
    assert!(scores[3]["warnings"][0].as_str().unwrap().contains("category"), "{}", scores[3]);
    assert!(
        scores[4]["error"]["message"]
            .as_str()
            .unwrap()
            .starts_with("field `age`: the number is far")
    );
    assert_eq!(
        scores[5]["warnings"],
        json!(["field `age`: the number is far outside the training data"])
    );
    let message = "field `age`: the number's decimal mark differs from the file's";
    assert_eq!(scores[6]["error"], json!({ "field": "age", "message": message }));
}

#[test]
fn a_row_that_bob_cannot_score_is_unknown() {
    let folder = fitted(&format!("--formula {FORMULA}"));
    folder.write(
        "b.csv",
        &(bobs_file(500.0) + "person-400,,east\nperson-401,0,east\nperson-402,5,east\n"),
    );
    let scores = Service::start(&folder, LOCAL).scores([400, 401, 402].map(applicant));
    assert_eq!(
        Vec::from_iter(scores.iter().map(|own| &own["status"])),
        ["unknown_id", "unknown_id", "ok"]
    );
}

#[test]
fn keys_of_several_columns_and_rules_find_the_same_people() {
    let folder = fitted("--label y");
    let (expected, bobs) = (predictions(&folder, FILES), folder.read("b.csv"));
    let split = |text: String| {
        text.replacen("id,", "kind,number,", 1)
            .replace("person-", "person,n")
            .replace("someone-", "a,")
    };
    folder.write("a.csv", &split(folder.read("a.csv")));
    folder.write("b.csv", &split(bobs));
    let row = |i: usize| json!({ "kind": "person", "number": format!("n{i:03}"), "id": i, "age": applicant(i)["age"], "sex": applicant(i)["sex"] });
    for (join, id) in [
        ("--id kind,number", json!(["person", "n007"])),
        ("--link kind --link kind,number", json!(7)),
    ] {
        folder.json(&format!("fit {FILES} --label y --replace {join}"));
        let scores = Service::start(&folder, LOCAL).scores([7, 999].map(row));
        assert_eq!((&scores[0]["id"], &scores[1]["status"]), (&id, &json!("unknown_id")));
        assert_close(
            &[scores[0]["probability"].as_f64().unwrap()],
            &[expected["person-007"]],
            1e-7,
        );
    }
}

#[test]
fn a_person_whose_row_has_a_gap_does_not_get_a_namesakes_score() {
    let folder = fitted("--label y");
    for file in ["a.csv", "b.csv"] {
        let named = |line: &str| match line.split_once(',').unwrap().0 {
            "id" => format!("{line},name\n"),
            id => format!("{line},name-of-{id}\n"),
        };
        folder.write(file, &String::from_iter(folder.read(file).lines().map(named)));
    }
    folder.write("b.csv", &folder.read("b.csv").replace("someone-else,900", "someone-else,"));
    folder.json(&format!("fit {FILES} --link id --link name --formula y~age+debt --replace"));
    let row = |id| json!({ "id": id, "name": "name-of-person-007", "age": 40 });
    let scores = Service::start(&folder, LOCAL).scores(["a-stranger", "someone-else"].map(row));
    assert_eq!([&scores[0]["status"], &scores[1]["status"]], ["ok", "unknown_id"]);
}

#[test]
fn a_model_that_cannot_serve_ends_the_command() {
    let folder = fitted("--label y");
    let serve = "serve --local --bob b.csv --token-file token --listen 127.0.0.1:0";
    folder.fails(&format!("{serve} --model other"), 2, &["has no model `other`"]);
    folder.fails(&format!("{serve} --alice a.csv"), 2, &["takes no --alice"]);
    folder.json(&format!("train {FILES} --id id --label y --epochs 1 --suite paper --replace"));
    folder.fails(serve, 2, &["cannot score single applicants", "paper"]);
    folder.write("b.csv", &folder.read("b.csv").replace("someone-else,900,east\n", ""));
    folder.json(&format!("fit {FILES} --label y --drop id --by-position --replace"));
    folder.fails(serve, 2, &["by position", "--id"]);
    let service = Service::start(&folder, &format!("{LOCAL} --id id"));
    assert_eq!(service.scores([applicant(1)])[0]["status"], "ok");
}
