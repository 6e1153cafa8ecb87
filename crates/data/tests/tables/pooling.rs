//! Two owners' rows in one profile.

use eva_data::{Error, Preparation, Profile, Scale};
use serde_json::{Value, json};

use crate::support::*;

fn side(file: &str, scale: Scale) -> Profile {
    profile(&table(file), &dropping(&[]), scale).unwrap()
}

fn merge(alice: &str, bob: &str) -> Result<Profile, Error> {
    Profile::merge(side(alice, Scale::Standard), side(bob, Scale::Standard))
}

#[test]
fn three_rows_and_three_thousand_scale_as_one_table() {
    let small = "x,gap,shop_id,town,same\n2,,1,,0.1\n2,,2,,0.1\n2,,9,,0.1\n";
    let cells = |row: usize| {
        let town = ["Bonn", "Kiel", ""][row % 3];
        [&(row as f64).sin().to_string(), &(row % 7).to_string(), "4", town, "0.1"]
            .map(String::from)
    };
    let reversed = |row| cells(row).into_iter().rev().collect::<Vec<_>>().join(",");
    let large = generated("SAME,town,shop_id,gap,x", 3000, reversed);
    let whole = table(generated(small.trim_end(), 3000, |row| cells(row).join(",")));
    for scale in [Scale::Standard, Scale::Minmax, Scale::None] {
        let pooled = Profile::merge(side(small, scale), side(&large, scale)).unwrap();
        let pooled = Preparation::fit(pooled).unwrap();
        let direct = fit(&whole, &dropping(&[]), scale).unwrap();
        assert_eq!(pooled.feature_names(), direct.feature_names());
        let [pooled, direct] = [pooled, direct].map(|each| apply(&each, &whole).unwrap().matrix);
        assert_close(&pooled, &direct);
    }
}

#[test]
fn differences_are_named() {
    refused(merge("a,b\n1,2\n", "a,c\n1,2\n"), &["only Alice has `b`", "only Bob has `c`"]);
    refused(merge("a\n1\n", "a\nred\n"), &["`a`", "--categorical"]);
    refused(
        Profile::merge(side("a\n1\n", Scale::None), side("a\n1\n", Scale::Minmax)),
        &["--scale"],
    );
}

#[test]
fn a_profile_holds_only_what_its_scale_needs() {
    let totals = |scale| {
        let numbers = &json!(side("a\n1\n5\n", scale))["columns"][0][1]["Numbers"];
        json!([numbers["squares"], numbers["range"]])
    };
    assert_eq!(totals(Scale::Standard), json!([8.0, null]));
    assert_eq!(totals(Scale::Minmax), json!([null, [1.0, 5.0]]));
    assert_eq!(totals(Scale::None), json!([null, null]));
}

#[test]
fn impossible_totals_are_refused() {
    let honest = side("a,b\n1,red\n5,blue\n", Scale::Standard);
    let changes = [
        ("/rows", json!(u64::MAX)),
        ("/rows", json!(0)),
        ("/columns/1/0", json!("A")),
        ("/columns/0/1/Numbers/count", json!(3)),
        ("/columns/0/1/Numbers/mean", json!(1e308)),
        ("/columns/0/1/Numbers/squares", json!(-1.0)),
        ("/columns/0/1/Numbers/squares", Value::Null),
        ("/columns/1/1/Categories", json!({})),
        ("/columns/1/1/Categories/red", json!(u64::MAX)),
    ];
    for (place, value) in changes {
        let mut altered = json!(honest);
        *altered.pointer_mut(place).unwrap() = value;
        let altered = serde_json::from_value(altered).unwrap();
        assert!(Profile::merge(honest.clone(), altered).is_err(), "{place}");
    }
}
