//! From columns to features.

use eva_data::{ColumnChoices, Preparation, Profile, Scale};
use ndarray::array;

use crate::support::*;

#[test]
fn each_scale_treats_numbers_gaps_constants_and_categories() {
    let table = table("x,same,c\n1,0.1,b\nNA,0.1,a\n5,0.1,\n3,0.1,b\n");
    let prepare = |scale| {
        let preparation = fit(&table, &dropping(&[]), scale).unwrap();
        assert_eq!(preparation.feature_names(), ["x", "same", "c=(missing)", "c=a", "c=b"]);
        apply(&preparation, &table).unwrap()
    };
    let (r2, r3) = (2_f64.sqrt(), 3_f64.sqrt());
    let standard = array![
        [-r2, 0.0, -1.0 / r3, -1.0 / r3, 1.0],
        [0.0, 0.0, -1.0 / r3, r3, -1.0],
        [r2, 0.0, r3, -1.0 / r3, -1.0],
        [0.0, 0.0, -1.0 / r3, -1.0 / r3, 1.0]
    ];
    assert_close(&prepare(Scale::Standard).matrix, &standard);
    assert_eq!(prepare(Scale::Minmax).matrix.row(1), array![0.5, 0.0, 0.0, 1.0, 0.0]);
    assert_eq!(prepare(Scale::None).matrix.row(1), array![3.0, 0.1, 0.0, 1.0, 0.0]);
    assert!(prepare(Scale::None).notes[0].starts_with("filled 1 missing cell in `x`"));
}

#[test]
fn every_spelling_of_a_gap_is_filled() {
    let file = "x,y\n4,1\n,1\nNA,1\nn/a,1\nNaN,1\nNULL,1\n ? ,1\n#N/A,1\n";
    assert!(features(file).unwrap().1.column(0).iter().all(|&x| x == 4.0));
    refused(features("x,y\n,1\nNA,2\n"), &["`x`", "only missing", "--drop"]);
}

#[test]
fn sums_keep_their_digits_on_any_number_of_threads() {
    let line = |row| format!("{},0.1,{}", 1e12 + (row % 2) as f64, (row as f64).sin());
    let table = table(generated("far,same,wave", 10_000, line));
    let matrices = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let preparation = pool.install(|| fit(&table, &dropping(&[]), Scale::Standard)).unwrap();
        pool.install(|| apply(&preparation, &table)).unwrap().matrix
    });
    assert_eq!(matrices[0], matrices[1]);
    assert!(matrices[0].column(0).iter().all(|x| (x.abs() - 1.0).abs() < 1e-14));
    assert!(matrices[0].column(1).iter().all(|&x| x == 0.0));
}

#[test]
fn one_bad_cell_is_an_error_with_its_place() {
    let cells =
        ["1O0", "1.2.3", "--7", "+Inf", "-Infinity", "1e999", "$12", "12%", "#DIV/0!", "1 2"];
    for cell in cells {
        let error = refused(features(format!("w,x\n1,2\n\n2,{cell}\n")), &["row 4", "`x`"]);
        assert_private(&error, cell);
    }
    refused(features("x\n5%\n7%\n"), &["row 2", "percent"]);
    refused(features("x\n1\n2\nlost\nlost\nlost\n"), &["row 4", "--categorical"]);
    assert_eq!(features("x\nA\nB\n3\n").unwrap().0, ["x=3", "x=A", "x=B"]);
}

#[test]
fn only_the_chosen_rows_and_columns_count() {
    let table = table("a,b,c\n1,inf,1\n3,1,1\noops,2,1\n");
    let choices =
        ColumnChoices { columns: Some(names(&["A", "c", "absent"])), ..Default::default() };
    let profile = Profile::of(&table, &[1, 0], &choices, &["c"], Scale::Standard).unwrap();
    let preparation = Preparation::fit(profile).unwrap();
    let matrix = preparation.apply(&table, &[1, 0], true).unwrap().matrix;
    assert_eq!(matrix, array![[1.0, 1.0], [1.0, -1.0]]);
    refused(preparation.apply(&table, &[3], true), &["beyond"]);
}

#[test]
fn a_party_may_have_no_features() {
    let table = table("id,y\n1,0\n2,1\n");
    let preparation = fit(&table, &dropping(&["id", "y"]), Scale::Standard).unwrap();
    assert_eq!(apply(&preparation, &table).unwrap().matrix.dim(), (2, 0));
    assert_eq!(preparation.apply(&table, &[0, 1], true).unwrap().matrix, array![[1.0], [1.0]]);
}

#[test]
fn identifiers_are_refused_unless_told() {
    let files = [
        ("customerID", generated("customerID", 5, |row| (row * 37).to_string())),
        ("row", generated("row", 5, |row| row.to_string())),
        ("n", generated("n", 200, |row| (row + 1000).to_string())),
        ("n", generated("n", 200, |row| (row * 7 % 200).to_string())),
        ("name", generated("name", 30, |row| format!("person {}", row.min(28)))),
    ];
    for (name, file) in files {
        refused(features(&file), &[name, "identifier", "--drop"]);
        assert!(features_of(&table(&file), &dropping(&[name])).unwrap().0.is_empty());
        assert!(features_of(&table(&file), &categorical(&[name])).unwrap().0.len() >= 5);
    }
    let counter = table(generated("id", 200, |row| row.to_string()));
    assert_eq!(features_of(&counter, &numeric(&["id"])).unwrap().0, ["id"]);
}

#[test]
fn measurements_are_not_identifiers() {
    let line = |row| format!("{},{},{}", 25_000 + row * 97, row % 3, row * row);
    assert_eq!(features(generated("area,shop_id,paid", 900, line)).unwrap().0.len(), 3);
    assert_eq!(features(generated("x", 20, |row| row.to_string())).unwrap().0, ["x"]);
}

#[test]
fn dates_are_refused_unless_told() {
    for date in ["2024-01-31", "31.01.2024", "1/31/24 10:00", "31-Jan-24", "Jan 31 2024", "9:30"] {
        assert_private(&refused(features(format!("seen\n{date}\n")), &["`seen`", "date"]), date);
    }
    refused(features("start_date\n20240131\n"), &["date", "--numeric"]);
    let days = |file: &str| features_of(&table(file), &numeric(&["d"]));
    assert_eq!(days("d\n2024-02-29\n1969-12-31T12:00\n").unwrap().1, array![[19782.0], [-0.5]]);
    refused(days("d\n2024-02-29\n2023-02-29\n"), &["row 3"]);
    refused(days("d\n01/02/2024\n"), &["YYYY-MM-DD"]);
    assert_eq!(features("age\n18-25\n26-35\nMay\n").unwrap().0.len(), 3);
}

#[test]
fn codes_can_be_categories() {
    let table = table("zip\n007\n7\n7.0\n");
    assert_eq!(features_of(&table, &categorical(&["zip"])).unwrap().0, ["zip=007", "zip=7"]);
    let both = ColumnChoices { numeric: names(&["zip"]), ..categorical(&["zip"]) };
    refused(features_of(&table, &both), &["both"]);
}

#[test]
fn data_without_a_name_is_not_skipped_silently() {
    refused(features("a,,b\n1,2,3\n"), &["column 2", "--drop"]);
    refused(features(",a\n0.5,2\n"), &["column 1"]);
    let (names, _) = features_of(&table("a,,b\n1,2,3\n"), &dropping(&["column 2"])).unwrap();
    assert_eq!(names, ["a", "b"]);
}

#[test]
fn a_stored_preparation_applies_to_new_files() {
    let stored = r#"{"columns":[{"name":"x","encoding":{"number":{"as_days":false,"fill":0.25,"scaling":{"centre":0.0,"spread":0.5}}}},{"name":"c","encoding":{"categories":[{"value":"a","scaling":{"centre":0.0,"spread":1.0}},{"value":"b","scaling":{"centre":0.0,"spread":1.0}}]}}]}"#;
    let fitted = fit(&table("x,c\n0,a\n0.5,b\n"), &dropping(&[]), Scale::Minmax).unwrap();
    assert_eq!(serde_json::to_string(&fitted).unwrap().replace(r#","flag":null"#, ""), stored);
    let preparation: Preparation = serde_json::from_str(stored).unwrap();
    let on = |file: &str| apply(&preparation, &table(file));

    assert_eq!(on("C,extra, X\nB,junk,\n").unwrap().matrix, array![[0.5, 0.0, 1.0]]);
    let novel = on("x,c\n1,77\n").unwrap();
    assert_eq!(novel.matrix, array![[2.0, 0.0, 0.0]]);
    assert!(novel.notes[0].contains("new category in 1 cell of `c`"));
    assert!(!novel.notes[0].contains("77"));
    refused(on("x\n1\n"), &["no column `c`"]);
    refused(on("x,c\nhigh,a\n"), &["row 2", "`x`"]);
    refused(on("x,c\n1e308,a\n"), &["row 2", "`x`", "too large"]);
    refused(fit(&table("x\n1e300\n-1e300\n"), &dropping(&[]), Scale::Standard), &["too large"]);
}

#[test]
fn additive_shares_are_plain_numbers() {
    let of = |file: &str| {
        let table = table(file);
        Preparation::for_shares(&table, &all_rows(&table), &dropping(&[]), &["y"])
    };
    let file = generated("id,b,y", 5, |row| format!("{row},8,yes"));
    let preparation = of(&file).unwrap().reordered(&names(&["B", "id"])).unwrap();
    let preparation = preparation.rescaled(&[2.0, 0.0], &[3.0, 2.0]);
    assert_eq!(apply(&preparation, &table(&file)).unwrap().matrix.row(4), array![2.0, 2.0]);
    refused(apply(&preparation, &table("id,b\n1,\n")), &["row 2", "`b`", "missing"]);
    refused(preparation.reordered(&names(&["b", "c"])), &["`c`", "`id`"]);
    refused(of("a,b\n1,2\n3,\n"), &["row 3", "`b`", "missing"]);
    refused(of("a,b\n1,red\n"), &["row 2", "`b`"]);
}
