//! The tables, the page and the files of a study on this machine.

use super::*;

#[test]
fn the_example_runs_with_one_command() {
    let folder = Folder::new();
    let output = folder
        .command(CLIENT, "study --local --report study.html --out tables")
        .arg(format!("{EXAMPLE}/plan.toml"))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", stderr(&output));
    for shown in [String::from_utf8(output.stdout).unwrap(), folder.read("study.html")] {
        for part in [
            "made-up data",
            "In the study",
            "age (per 10)",
            "1 (reference)",
            "cross-validated, 5 folds",
            "Information value",
        ] {
            assert!(shown.contains(part), "no {part} in {shown}");
        }
    }
    let crude = folder.read("tables/crude.csv");
    let [names, age] =
        [0, 1].map(|line| Vec::from_iter(crude.lines().nth(line).unwrap().split(',')));
    let cell =
        |name| age[names.iter().position(|own| *own == name).unwrap()].parse::<f64>().unwrap();
    assert_close(&[cell("odds_ratio"), cell("per")], &[(10.0 * cell("value")).exp(), 10.0], 1e-12);
    assert!(
        folder.list("tables").iter().all(|name| folder
            .read(&format!("tables/{name}"))
            .lines()
            .count()
            > 1)
    );
    assert_eq!(folder.list("tables").len(), 9);
}

#[test]
fn users_text_stays_text() {
    let folder = Folder::new();
    with_people(&folder);
    folder.write("patients.csv", &folder.read("patients.csv").replace("west", "=cmd<b>\u{1b}"));
    let model = "[[models]]\nname = \"<b>\"\nformula = \"y ~ ward\"\nwhere = \"plan != '<b>'\"";
    folder.write("plan.toml", &format!("{HEAD}id = \"id\"\ntitle = \"<b>\"\nwhere = \"ward != '<b>'\"\ndescribe = [\"ward\"]\n{model}"));
    let output = folder.run(&format!("{RUN} --local --report page.html --out ."));
    assert!(output.status.success() && !output.stdout.contains(&0x1b), "{}", stderr(&output));
    let page = folder.read("page.html");
    assert_eq!(page.matches("<b>").count(), page.matches("</b>").count());
    assert!(page.contains("<h1>&lt;b&gt;</h1>") && page.contains("=cmd&lt;b&gt;"));
    assert!(folder.read("describe.csv").contains(",'=cmd"));
    folder.fails(&format!("{RUN} --local --report plan.toml"), 2, &["overwritten"]);
}

#[test]
fn a_fits_report_names_its_outcome_and_gives_ratios_in_useful_units() {
    let folder = Folder::new();
    with_people(&folder);
    let fitted = folder.json("fit --local --alice patients.csv --bob members.csv --id id --formula y~cost+I(age<60) --per cost=1000 --per aeg=10 --report page.html");
    let cost = named(&fitted["terms"], "name", "cost");
    assert_close(
        &[cost["odds_ratio"].as_f64().unwrap().ln()],
        &[1000.0 * cost["value"].as_f64().unwrap()],
        1e-9,
    );
    let page = folder.read("page.html");
    assert!(
        page.contains("<h1>Logistic regression of y</h1>")
            && page.contains("cost (per 1000)")
            && page.contains("I(age&lt;60)")
    );
    assert!(
        page.split_once("<h2 id=\"notes\">").unwrap().1.contains("<code>aeg</code>")
            && !page.contains('`')
    );
}
