//! Any bytes are either refused or give a finite matrix of the promised shape.

#![no_main]

use eva_data::{ColumnChoices, Preparation, Profile, ReadOptions, Roles, Scale, Table, inspect};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let options = ReadOptions { most_bytes: Some(64 << 20), ..ReadOptions::default() };
    let Ok(table) = Table::from_bytes(bytes.to_vec(), &options) else { return };
    let choices = ColumnChoices {
        numeric: vec!["n".into()],
        categorical: vec!["c".into()],
        ..ColumnChoices::default()
    };
    let roles = Roles { id: Some("id"), label: Some("y"), ..Roles::default() };
    let _ = inspect(&table, &choices, &roles).to_string();

    let rows: Vec<usize> = (0..table.rows()).rev().collect();
    let _ = Preparation::for_shares(&table, &rows, &choices, &["c"]);
    let scale = [Scale::Standard, Scale::Minmax, Scale::None][bytes.len() % 3];
    let profile = Profile::of(&table, &rows, &choices, &["id", "y"], scale);
    let pooled = profile.and_then(|profile| Profile::merge(profile.clone(), profile));
    let Ok(preparation) = pooled.and_then(Preparation::fit) else { return };
    let Ok(prepared) = preparation.apply(&table, &rows, true) else { return };
    assert_eq!(prepared.matrix.dim(), (rows.len(), 1 + preparation.feature_names().len()));
    assert!(prepared.matrix.iter().all(|x| x.is_finite()));
});
