//! A scorecard's lines add up to the points that the service answers with.

use super::*;

const CUTS: &str = "--formula y~cut(age,c(0,35,50,Inf),labels=c('young','=mid','old'))+sex+region";

fn save_fit(folder: &Folder, options: &str) {
    let fit = folder.json(&format!("fit {FILES} --id id --replace {options}"));
    folder.write("fit.json", &fit.to_string());
}

#[test]
fn an_applicants_lines_add_up_to_their_points() {
    let folder = fitted("--label y");
    let cases = [
        (CUTS, "", 3),
        (CUTS, "--base-points 500 --base-odds 50 --pdo 40 --event-is-good", 3),
        ("--label y --drop age,debt --join hidden", "", 2),
    ];
    for (model, scaling, characteristics) in cases {
        save_fit(&folder, model);
        let lines =
            folder.json(&format!("scorecard fit.json --out card.csv {scaling}"))["lines"].take();
        let service = Service::start(&folder, &format!("--local --bob b.csv {scaling}"));
        for (i, score) in service.scores((0..30).map(applicant)).iter().enumerate() {
            let (row, region) = (applicant(i), ["east", "north", "west"][i % 3]);
            let age = row["age"].as_u64().unwrap();
            let band = ["young", "=mid", "old"][usize::from(age > 35) + usize::from(age > 50)];
            let own = [band, row["sex"].as_str().unwrap(), region];
            let lines = lines.as_array().unwrap().iter();
            let lines = lines.filter(|line| own.contains(&line["attribute"].as_str().unwrap()));
            let points = Vec::from_iter(lines.map(|line| line["points"].as_f64().unwrap()));
            assert_eq!(points.len(), characteristics);
            let [answered, probability] =
                ["points", "probability"].map(|key| score[key].as_f64().unwrap());
            let odds = (1.0 - probability) / probability;
            let by_definition = match scaling {
                "" => 600.0 + 20.0 * (odds / 20.0).log2(),
                _ => 500.0 + 40.0 * (1.0 / odds / 50.0).log2(),
            };
            assert_close(&[points.iter().sum(), by_definition], &[answered; 2], 1e-5);
        }
        assert_eq!(folder.read("card.csv").contains(",'=mid,"), model == CUTS);
    }
}

#[test]
fn a_fit_with_other_terms_is_refused_by_name() {
    let folder = fitted("--label y");
    for (model, cause) in [
        ("--label y", "not `age`, `debt`"),
        ("--formula y~sex*region", "not `sex:region`"),
        ("--formula y~sex+offset(age/50)", "offset"),
        ("--label y --no-reveal", "revealed"),
    ] {
        save_fit(&folder, model);
        folder.fails("scorecard fit.json", 2, &[cause]);
    }
    folder.fails("scorecard a.csv", 2, &["`fit --json`"]);
    folder.fails("scorecard fit.json --pdo 0", 2, &["above 0"]);

    save_fit(&folder, CUTS);
    let (usual, text) =
        (folder.json("scorecard fit.json"), format!("\u{feff}{}", folder.read("fit.json")));
    std::fs::write(
        folder.path("fit.json"),
        Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)),
    )
    .unwrap();
    assert_eq!(folder.json("scorecard fit.json"), usual);
}

#[test]
fn a_withheld_category_does_not_get_its_references_points() {
    let cluster = lenders("hidden");
    cluster.edit("bob.toml", "[datasets.loans]", "[datasets.loans]\nwithhold_small_cells = true");
    cluster.write("b.csv", &cluster.read("b.csv").replacen(",west", ",isle", 8));
    let cluster = cluster.started();
    let fit = cluster.json(&format!("fit {LOANS} --id id --formula y~sex+region"));
    cluster.write("fit.json", &fit.to_string());
    cluster.fails("scorecard fit.json", 2, &["in `region`", "withheld"]);
}
