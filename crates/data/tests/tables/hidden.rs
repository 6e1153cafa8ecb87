//! A whole file's features for a hidden join.

use eva_data::{Coding, Gaps, Marker, Preparation, Scale, Shape, ValueOptions};
use ndarray::array;

use crate::support::*;

fn coded(file: &str, gaps: Option<Gaps>, references: &[&str]) -> (Coding, Vec<Shape>) {
    let mut table = table(file);
    table.interpret(ValueOptions { gaps, ..Default::default() }, &[]).unwrap();
    let profile = profile(&table, &dropping(&[]), Scale::Standard).unwrap();
    Coding::for_hidden_join(&table, &all_rows(&table), &profile, 2, &names(references)).unwrap()
}

#[test]
fn numbers_are_standardised_or_raw_and_their_gaps_are_marked_zeros() {
    let file = "x,sex,whole,same\n1,1,5,7\n,2,5,7\n3,,9,\n8,2,9,7\n";
    let (coding, shapes) = coded(file, None, &[]);
    let filled = Marker::Filled;
    assert_eq!(shapes, [Shape::Number(filled), Shape::Binary(filled), Shape::Binary(Marker::None)]);
    let prepared = apply(&coding.preparation, &table(file)).unwrap();
    let unit = 6.5_f64.sqrt();
    let expected = array![
        [-3.0 / unit, 0.0, 0.0, 0.0, 0.0],
        [0.0, 1.0, 1.0, 0.0, 0.0],
        [-1.0 / unit, 0.0, 0.0, 1.0, 1.0],
        [4.0 / unit, 0.0, 1.0, 0.0, 1.0]
    ];
    assert_close(&prepared.matrix, &expected);
    assert!(prepared.is_filled_unasked && prepared.notes[0].ends_with("with the mean"));
    assert_eq!(coding.preparation.scalings().0[2..], [1.0, 0.0, 5.0]);
    assert_eq!(coded(file, Some(Gaps::Flag), &[]).1[3], Shape::Number(Marker::Flagged));
}

#[test]
fn every_common_category_has_a_feature_and_so_has_the_pool() {
    let file = "town,sex,one\nKiel,m,a\nBonn,f,a\nkiel,m,a\nBonn,f,a\nUlm,m,b\n";
    let (coding, shapes) = coded(file, None, &["sex=M", "town=Ulm"]);
    let shape = |reference| Shape::Categories { count: 3, pool: 2, least: 2, reference };
    assert_eq!(shapes, [shape(None), shape(Some(1))]);
    assert_eq!(coding.columns[0].features, ["town=Bonn", "town=Kiel", "town=(rare)"]);
    assert!(coding.columns[1].has_reference("sex=m") && coding.columns[2].features.is_empty());

    let stored: Preparation =
        serde_json::from_value(serde_json::json!(coding.preparation)).unwrap();
    let new = apply(&stored, &table("town,sex\nKIEL,m\nUlm,f\nJena,x\n")).unwrap().matrix;
    assert_eq!(
        new,
        array![[0., 1., 0., 0., 1., 0.], [0., 0., 1., 1., 0., 0.], [0., 0., 1., 0., 0., 1.]]
    );
}
