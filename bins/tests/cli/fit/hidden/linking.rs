//! Rules in place of a common ID.

use super::*;

const RULES: &str = "--link alice:name(surname),date(born) --link bob:name(last),date(dob) --link postcode,initial(given)";

/// Of 200 people, Bob spells 150 in his own way, has 30 under another surname, and lacks 20.
fn people() -> (Frame, [String; 2]) {
    let word =
        |row: usize| String::from_iter([row / 26, row % 26].map(|at| char::from(b'a' + at as u8)));
    let all = || 0..200;
    let frame = Frame::random(200, 2, 21)
        .with("id", all().map(|row| format!("h{row:03}")))
        .with("given", all().map(|row| word(row * 3)));
    let frame = frame.with("postcode", all().map(|row| format!("AB{row} 1CD")));
    let frame = frame
        .with("surname", all().map(|row| format!("Mül{}", word(row))))
        .with("born", all().map(|row| format!("{}-03-14", 1920 + row % 80)));
    let last = all().map(|row| format!("{}{}", if row < 150 { "MUL-" } else { "Wed" }, word(row)));
    let frame =
        frame.with("last", last).with("dob", all().map(|row| format!("14/03/{}", 1920 + row % 80)));
    let shared = frame.rows(|row| row < 180);
    let files = [
        frame.csv("id surname given born postcode y x0"),
        shared.csv("last given dob postcode x1"),
    ];
    (shared, files)
}

#[test]
fn rules_link_in_order_and_a_model_remembers_them() {
    let ((shared, files), folder) = (people(), Folder::new());
    folder.write("a.csv", &files[0].replacen("\nh005", "\n,,,,,,\nh005", 1));
    folder.write("b.csv", &files[1]);
    let fitted = folder.json(&format!("{FIT} {RULES} --drop id"));
    assert_terms(&fitted, "x0 x1", &shared.plain("x0 x1"));
    assert_eq!(
        [&fitted["links"][0]["rows"], &fitted["links"][1]["rows"], &fitted["rows"]],
        [150, 30, 180]
    );

    folder.json(&format!("predict {FILES} --id id"));
    assert!(folder.read("scores.csv").starts_with("id,probability\nh000,"));
    let named = folder.scores("scores.csv");
    let [intercept, a, b] =
        ["(intercept)", "x0", "x1"].map(|name| number(&term(&fitted, name)["value"]));
    let logits = shared
        .numbers("x0")
        .into_iter()
        .zip(shared.numbers("x1"))
        .map(|(x0, x1)| intercept + a * x0 + b * x1);
    assert_close(&named, &Vec::from_iter(logits.map(super::super::newton::sigmoid)), 1e-6);

    // Without an ID, each score stays on its row's line.
    folder.json(&format!("predict {FILES}"));
    let lines = Vec::from_iter(
        folder
            .read("scores.csv")
            .lines()
            .skip(1)
            .map(|line| line.parse::<f64>().ok().filter(|score| !score.is_nan())),
    );
    assert!(lines.len() == 201 && lines[5].is_none() && lines[181..].iter().all(Option::is_none));
    assert_close(&Vec::from_iter(lines.into_iter().flatten()), &named, 1e-9);

    folder.fails(&format!("{FIT} {RULES} --link bob:postcode"), 2, &["as many rules", "[2, 2, 1]"]);
    folder.fails(
        &format!("{FIT} --drop id --link alice:name(surname) --link bob:postcode --columns x0,x1"),
        2,
        &["no row of Alice's is linked"],
    );
}

#[test]
fn owners_list_their_rules_and_the_client_needs_no_id() {
    let (shared, files) = people();
    let rules = |first: &str| format!("link = [{first:?}, \"postcode,initial(given)\"]");
    let cluster =
        offering(&files, [&rules("name(surname),date(born)"), &rules("name(last),date(dob)")]);
    cluster.edit("bob.toml", "bob-study.csv\"\nid = \"id\"", "bob-study.csv\"");
    let cluster = cluster.started();
    let fitted = cluster.json("fit --alice study --bob study --label y");
    assert_terms(&fitted, "x0 x1", &shared.plain("x0 x1"));
    assert_eq!(cluster.json("predict --alice study --bob study")["links"][1]["rows"], 30);
    assert!(cluster.read("scores.csv").starts_with("id,probability\nh000,"));
}
