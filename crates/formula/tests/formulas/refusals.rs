//! What is refused, how that is said, and that nothing else goes wrong.

use eva_formula::limits::*;
use eva_formula::{Column, Error};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use crate::support::*;

fn refusal(formula: &str, condition: Option<&str>) -> Error {
    model(&Table::generated(60, 1, 1.0), formula, condition).err().expect(formula)
}

/// The part of the text that the error marks.
fn marked(error: &Error) -> String {
    let text = error.to_string();
    let [_, line, marks] = Vec::from_iter(text.lines())[..] else { panic!("{text}") };
    line.chars().zip(marks.chars()).filter(|&(_, mark)| mark == '^').map(|(c, _)| c).collect()
}

#[test]
fn an_error_shows_its_place_and_the_nearest_name() {
    assert_eq!(
        refusal("y ~ sex + log(csot)", None).to_string(),
        "in the formula, neither owner offers a column `csot`: did you mean `cost`?\n  \
         y ~ sex + log(csot)\n                ^^^^"
    );
    let long = format!("y ~ {}größe + {}age", "sex +\n".repeat(50), "age + ".repeat(50));
    let error = refusal(&long, None);
    assert!(marked(&error) == "größe" && error.to_string().len() < 250, "{error}");
}

#[test]
fn each_mistake_in_a_formula_is_named_whatever_the_rows() {
    let cases = [
        ("age + sex", "", "`~`"),
        ("~ age", "~", "label's column"),
        ("log(y) ~ age", "log(y)", "plain column"),
        ("y ~ age +", "", "expected a column"),
        ("y ~ net change", "c", "backticks"),
        ("y ~ (age + sex", "", "`)`"),
        ("y ~ `age", "", "closing quote"),
        ("y ~ age; q()", ";", "an operator"),
        ("y ~ 'age'", "'age'", "backticks"),
        ("y ~ age - 1", "1", "intercept"),
        ("y ~ 2 * age", "2", "I(2 * age)"),
        ("y ~ age^2", "age^2", "I(age^2)"),
        ("y ~ cost / age", "cost / age", "a:I(1 / b)"),
        ("y ~ age > 65", "age > 65", "I(age > 65)"),
        ("y ~ I(cost / age)", "I(cost / age)", "`cost` is Bob's and `age` is Alice's"),
        ("y ~ age + I(y)", "y", "label"),
        ("y ~ id", "id", "identifies rows"),
        ("y ~ system(age)", "system(age)", "no function `system`"),
        ("y ~ sqr(age)", "sqr(age)", "did you mean `sqrt`"),
        ("y ~ log(sex)", "sex", "categories"),
        ("y ~ log(ns(age, 2))", "ns(age, 2)", "inside a function"),
        ("y ~ sex:offset(age)", "offset(age)", "only be added"),
        ("y ~ cut(age, 3)", "3", "distinct breaks"),
        ("y ~ cut(age)", "cut(age)", "`breaks`"),
        ("y ~ ns(age, knot = 40)", "40", "did you mean `knots`"),
        ("y ~ ns(age, 2.5)", "ns(age, 2.5)", "degrees of freedom"),
        ("y ~ I(age:stage)", ":", "multiply with `*`"),
    ];
    for (formula, place, cause) in cases {
        let error = refusal(formula, None);
        assert!(error.to_string().contains(cause) && !error.depends_on_rows(), "{error}");
        assert_eq!(marked(&error), place, "{error}");
    }
}

#[test]
fn each_mistake_in_a_condition_is_named_whatever_the_rows() {
    let cases = [
        ("sex = 'F'", "=", "`==`"),
        ("age > 1 && cost > 1", "&", "singly"),
        ("age > 1 | cost > 1", "age > 1 | cost > 1", "with `&`"),
        ("18 < age < 65", "65", "two things at a time"),
        ("age", "age", "a comparison"),
        ("age == NA", "NA", "is.na"),
        ("sex == F", "F", "a column `F`"),
        ("sex > 'F'", "sex", "categories"),
        ("age == 'old'", "'old'", "only be compared with categories"),
        ("1 > 0", "1 > 0", "no column"),
        ("age %in% 1:100000", "1:100000", "at most"),
    ];
    for (condition, place, cause) in cases {
        let error = refusal("y ~ age", Some(condition));
        assert!(error.to_string().starts_with("in the condition") && !error.depends_on_rows());
        assert!(error.to_string().contains(cause) && marked(&error) == place, "{error}");
    }
}

#[test]
fn a_refusal_that_tells_of_the_rows_says_so_and_shows_no_cell() {
    let cases = [
        ("y ~ log(`net change`)", None, "Bob's cells in `net change`"),
        ("y ~ offset(1 / (stage - stage))", None, "Alice's cells in `stage`"),
        ("y ~ ns(sqrt(`net change`))", None, "Bob's cells in `net change`"),
        ("y ~ sex", Some("sex == 'F'"), "fewer than two"),
        ("y ~ relevel(ward, 'south')", None, "no such category"),
        ("y ~ ns(stage, 9)", None, "fall together"),
    ];
    for (formula, condition, cause) in cases {
        let error = refusal(formula, condition);
        let first_line = error.to_string().lines().next().unwrap().replace("log1p", "");
        assert!(error.depends_on_rows() && first_line.contains(cause), "{error}");
        assert!(!first_line.contains(char::is_numeric), "{error}");
    }
    let table = Table::generated(60, 1, 1.0);
    assert!(model(&table, "y ~ log(`net change`)", Some("`net change` > 0")).is_ok());
}

#[test]
fn a_column_that_both_offer_is_neithers() {
    let age = || vec![("age", Column::Numbers(vec![1.0]))];
    let error = model(&Table([age(), age()], 1), "y ~ .", None).err().unwrap();
    assert!(error.to_string().contains("both owners"), "{error}");
}

#[test]
fn each_limit_holds_at_its_edge() {
    let table = Table::generated(20, 1, 1.0);
    let many = |count: usize, sign: &str| {
        Vec::from_iter((0..count).map(|each| format!("I(age+{each})"))).join(sign)
    };
    let cases: [(usize, &dyn Fn(usize) -> String); 8] = [
        (LONGEST_TEXT, &|length| format!("{:length$}", format!("y~I(age{})", "+1".repeat(4900)))),
        (DEEPEST, &|depth| format!("y ~ {}age{}", "(".repeat(depth), ")".repeat(depth))),
        (DEEPEST, &|depth| format!("y ~ I({}age)", "-".repeat(depth - 1))),
        (DEEPEST, &|depth| format!("y ~ I(age{})", "^1".repeat(depth - 1))),
        (MOST_TERMS, &|count| format!("y ~ {}", many(count, "+"))),
        (HIGHEST_ORDER, &|order| format!("y ~ {}", many(order, "*"))),
        (MOST_COLUMNS, &|count| format!("y ~ ns(cost, 3) + {}", many(count - 3, "+"))),
        (WIDEST_SPLINE, &|df| format!("y ~ ns(cost, {df})")),
    ];
    for (limit, formula) in cases {
        assert_eq!(model(&table, &formula(limit), None).err(), None);
        let error = model(&table, &formula(limit + 1), None).err().unwrap().to_string();
        assert!(error.contains(&limit.to_string()), "{error}");
    }
    let error = refusal(&format!("y ~ ({})^5", many(300, "+")), None);
    assert!(error.to_string().contains("400 terms"), "{error}");
}

const PIECES: &[&str] = &[
    "age", "sex", "cost", ".", "0", "2", "1e999", "'M'", "TRUE", "é", "`", "(", ")", ")", ",", "+",
    "-", ":", "*", "/", "^", "==", "<", "!", "&", "|", "%in%", "I(", "c(", "log(", "ns(", "cut(",
    "factor(", "relevel(", "pmin(", "offset(", "knots=", "\n",
];

proptest! {
    #![proptest_config(Config {
        cases: 5000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default()
    })]

    #[test]
    fn any_text_gives_finite_columns_or_an_error(pieces in proptest::collection::vec(select(PIECES), 1..9)) {
        let (table, text) = (Table::generated(12, 1, 1.0), pieces.concat());
        let closed = text.clone() + &")".repeat(text.matches('(').count().saturating_sub(text.matches(')').count()));
        for (formula, condition) in [(format!("y~{closed}"), None), ("y~age".into(), Some(&*closed))] {
            if let Ok(model) = model(&table, &formula, condition) {
                prop_assert!(model.rows.iter().flat_map(|row| &row.1).all(|cell| cell.is_finite()));
                prop_assert!(to_score(&model.parts, &table).map_or(true, |rows| rows.len() >= model.rows.len()));
            }
        }
    }
}
