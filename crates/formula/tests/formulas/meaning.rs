//! What an approval is tied to.

use eva_formula::{Condition, Formula};

fn meaning(text: &str) -> String {
    Formula::parse(text).unwrap().meaning()
}

#[test]
fn only_spelling_leaves_a_meaning_as_it_is() {
    let first = meaning("y ~ age + I(ward == 'a')");
    assert_eq!(first, meaning("Y~`Age`+I( ward==\"a\" )"));
    for other in
        ["y ~ age * I(ward == 'a')", "y ~ age + I(ward == 'A')", "y ~ I(ward == 'a') + age"]
    {
        assert_ne!(first, meaning(other), "{other}");
    }
}

/// Stored approvals are found by a hash of these texts.
#[test]
fn meanings_are_pinned() {
    let formula =
        meaning("y ~ ns(age, df = 3) + sex * log(cost) - 1 + cut(x, c(-Inf, 2.5), right = FALSE)");
    let condition =
        Condition::parse("!(age >= 18 & ward %in% c('a', 'b')) | is.na(x)").unwrap().meaning();
    assert_eq!(
        formula,
        r#""y" ~ ["ns"(None column "age";Some("df") Number(3.0);) Plus [column "sex" Times "log"(None column "cost";)] Minus Number(1.0) Plus "cut"(None column "x";None "c"(None [Minus Number(inf)];None Number(2.5););Some("right") Logical(false);)]"#
    );
    assert_eq!(
        condition,
        r#"[[Not ([[column "age" AtLeast Number(18.0)] And [column "ward" In "c"(None Text("a");None Text("b");)]])] Or "is.na"(None column "x";)]"#
    );
}
