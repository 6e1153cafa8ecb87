//! Random formulas and conditions, beside R's `terms` and `model.matrix`.

use std::process::Command;

use eva_formula::Column;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::support::*;

const VARIABLES: &[&str] = &[
    "age",
    "sex",
    "ward",
    "stage",
    "cost",
    "plan",
    "`net change`",
    "log(cost)",
    "log(age, base = 2)",
    "log1p(abs(`net change`))",
    "sqrt(cost)",
    "I(-age^2/100 + 2^-stage * 3)",
    "I(1/cost)",
    "I(age > 50)",
    "I(!age <= 60 | sex == \"F\" & stage != 1)",
    "I(2 * (plan %in% c(\"full\", \"plus\")))",
    "is.na(cost)",
    "pmin(age, 70)",
    "pmax(cost, 100, 500 * `net change`)",
    "factor(stage)",
    "factor(age > 40)",
    "factor(plan, levels = c(\"plus\", \"basic\"))",
    "relevel(ward, \"west\")",
    "relevel(factor(stage), ref = \"10\")",
    "cut(age, c(0, 40, 65, Inf))",
    "cut(age, c(30, 50, 80), right = FALSE, include.lowest = TRUE)",
    "cut(cost, c(-Inf, 150.25, 1500, 5000))",
    "ns(age, 3)",
    "ns(age)",
    "ns(log(cost), df = 6)",
    "ns(age, knots = c(60, 40), Boundary.knots = c(30, 80))",
    "ns(`net change`, 2, Boundary.knots = c(-0.4, 0.3))",
];
const OFFSETS: &[&str] =
    &["", "", " + offset(log(cost))", " + offset(age/50) + offset(`net change`)"];
const ALICES_TESTS: &[&str] = &[
    "age >= 30",
    "80 > age",
    "sex == 'F'",
    "ward != 'east'",
    "ward %in% c('west', 'North', 'none')",
    "stage %in% 1:3",
    "is.na(ward)",
    "age * stage > 60",
];
const BOBS_TESTS: &[&str] = &["cost < 3e3", "'plus' != plan", "`net change` > -.3", "is.na(cost)"];

fn formulas() -> impl Strategy<Value = String> {
    let variable = prop_oneof![
        12 => select(&VARIABLES[..7]),
        20 => select(VARIABLES),
        1 => Just("."),
    ];
    let terms = variable.prop_map(String::from).prop_recursive(4, 8, 2, |inner| {
        let operator = select(&[" + ", " + ", " + ", " - ", ":", ":", " * ", " * "][..]);
        prop_oneof![
            8 => (inner.clone(), operator, inner.clone()).prop_map(|(a, op, b)| format!("{a}{op}{b}")),
            3 => inner.clone().prop_map(|inner| format!("({inner})")),
            1 => (inner.clone(), inner, 2..4).prop_map(|(a, b, order)| format!("({a} + {b})^{order}")),
        ]
    });
    (terms, select(OFFSETS)).prop_map(|(terms, offset)| format!("y ~ {terms}{offset}"))
}

fn conditions() -> impl Strategy<Value = Option<String>> {
    let of_one_owner = |tests: &'static [&str]| {
        select(tests).prop_map(String::from).prop_recursive(2, 4, 2, |inner| {
            prop_oneof![
                (inner.clone(), select(&["|", "|", "&"][..]), inner.clone())
                    .prop_map(|(a, op, b)| format!("{a} {op} {b}")),
                inner.clone().prop_map(|inner| format!("!({inner})")),
                inner.prop_map(|inner| format!("!{inner}")),
            ]
        })
    };
    let pair = (of_one_owner(ALICES_TESTS), of_one_owner(BOBS_TESTS));
    proptest::option::weighted(0.4, pair.prop_map(|(a, b)| format!("({a}) & ({b})")))
}

fn csv(Table(columns, rows): &Table) -> String {
    let cell = |column: &Column, row: usize| match column {
        Column::Numbers(cells) => cells[row].to_string().replace("NaN", "NA"),
        Column::Categories { names, cells } => {
            cells[row].map_or("NA", |at| &names[at as usize]).into()
        }
    };
    let line = |label: &str, cell: &dyn Fn(&(&str, Column)) -> String| {
        format!("{label},{}\n", Vec::from_iter(columns.iter().flatten().map(cell)).join(","))
    };
    let body = (0..*rows).map(|row| line("0", &|(_, column)| cell(column, row)));
    line("y", &|(name, _)| (*name).into()) + &String::from_iter(body)
}

/// R writes a category with no sign before it, and puts in spaces and backticks.
fn plain<'n>(names: impl IntoIterator<Item = &'n str>) -> Vec<String> {
    let names = names.into_iter().filter(|name| !name.is_empty());
    names.map(|name| name.replace([' ', '=', '`'], "")).collect()
}

fn rows_in(line: &str, width: usize) -> Rows {
    let numbers = Vec::from_iter(line.split_terminator('\t').map(|x| x.parse::<f64>().unwrap()));
    numbers.chunks(width + 2).map(|row| (row[0] as usize, row[1..].to_vec())).collect()
}

fn assert_same(ours: &Rows, rs: &Rows, case: &str) {
    let places = |rows: &Rows| Vec::from_iter(rows.iter().map(|row| row.0));
    assert_eq!(places(ours), places(rs), "{case}");
    for (place, _) in ours.first().iter().flat_map(|row| row.1.iter().enumerate()) {
        let size = rs.iter().map(|row| row.1[place].abs()).fold(1.0, f64::max);
        for (ours, rs) in ours.iter().zip(rs) {
            assert!(
                (ours.1[place] - rs.1[place]).abs() <= 1e-11 * size,
                "{case}: {ours:?}, {rs:?}"
            );
        }
    }
}

#[test]
#[ignore = "needs R"]
fn terms_rows_and_columns_are_those_of_r() {
    let count = std::env::var("EVA_FORMULAS").map_or(400, |count| count.parse().unwrap());
    let (old, new) = (Table::generated(90, 1, 1.0), Table::generated(20, 2, 1.4));
    let (mut runner, strategy) = (TestRunner::deterministic(), (formulas(), conditions()));
    let mut cases = Vec::new();
    for _ in 0..count {
        let (formula, condition) = strategy.new_tree(&mut runner).unwrap().current();
        match model(&old, &formula, condition.as_deref()) {
            Ok(model) => {
                cases.push((format!("{formula}\t{}", condition.unwrap_or("TRUE".into())), model))
            }
            Err(why) => {
                let stated = ["more than", "has no term", "I(age^2)", "fewer than two"];
                assert!(stated.iter().any(|words| why.to_string().contains(words)), "{why}");
            }
        }
    }
    assert!(cases.len() > count * 3 / 4, "only {} were taken", cases.len());

    let folder = tempfile::tempdir().unwrap();
    let listed = String::from_iter(cases.iter().map(|(case, _)| format!("{case}\n")));
    for (name, text) in [("old.csv", csv(&old)), ("new.csv", csv(&new)), ("cases.tsv", listed)] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let oracle = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formulas/oracle.R");
    let output = Command::new("Rscript").arg(oracle).arg(folder.path()).output().unwrap();
    let lines = Vec::from_iter(std::str::from_utf8(&output.stdout).unwrap().lines());
    let stopped_at = cases.get(lines.len() / 4).map(|(case, _)| case);
    assert_eq!(stopped_at, None, "{}", String::from_utf8_lossy(&output.stderr));

    for ((case, model), lines) in cases.iter().zip(lines.chunks(4)) {
        for (ours, rs) in [&model.terms, &model.names].into_iter().zip(lines) {
            assert_eq!(plain(ours.iter().map(String::as_str)), plain(rs.split('\t')), "{case}");
        }
        let [fitted, scored] = [lines[2], lines[3]].map(|line| rows_in(line, model.names.len()));
        assert_same(&model.rows, &fitted, case);
        let mut ours = to_score(&model.parts, &new).unwrap();
        if case.ends_with("TRUE") && !case.contains(" - ") {
            assert_eq!(ours.len(), scored.len(), "{case}");
        }
        ours.retain(|row| scored.iter().any(|theirs| theirs.0 == row.0));
        assert_same(&ours, &scored, case);
    }
    println!("{} of {count} formulas were taken, and agree with R", cases.len());
}
