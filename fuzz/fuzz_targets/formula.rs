//! Any formula and condition are either refused or give finite columns, one for each name.

#![no_main]

#[allow(dead_code)]
#[path = "../../crates/formula/tests/formulas/support.rs"]
mod support;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (formula, condition) = text.split_once(';').map_or((text, None), |(a, b)| (a, Some(b)));
    let table = support::Table::generated(12, 1, 1.0);
    let Ok(model) = support::model(&table, &format!("y~{formula}"), condition) else { return };
    for (_, cells) in &model.rows {
        assert!(cells.len() == model.names.len() + 1 && cells.iter().all(|cell| cell.is_finite()));
    }
    let _ = support::to_score(&model.parts, &support::Table::generated(4, 2, 3.0));
});
