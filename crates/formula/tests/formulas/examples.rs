//! What formulas mean, in cases that can be checked by eye.

use eva_data::{ColumnChoices, ReadOptions};
use eva_formula::{Column, Condition, Formula, Frame, Offered, Owner, Part, Plan, Shape};

use crate::support::*;

fn table() -> Table {
    Table::generated(60, 1, 1.0)
}

#[test]
fn terms_are_named_as_they_were_written_and_come_in_rs_order() {
    let cases: [(&str, &[&str]); 7] = [
        ("y~log(cost):SEX+ I( age^2 )", &["I( age^2 )", "log(cost):sex=F", "log(cost):sex=M"]),
        ("y ~ sex * cost", &["sex=M", "cost", "sex=M:cost"]),
        (
            "y ~ sex + sex:plan",
            &["sex=M", "sex=F:plan=full", "sex=M:plan=full", "sex=F:plan=plus", "sex=M:plan=plus"],
        ),
        ("y ~ ward + 1 + offset(age)", &["ward=North", "ward=west"]),
        ("y ~ . - id - ward - plan - sex - stage", &["age", "cost", "net change"]),
        (
            "y ~ splines::ns(age, 2) + I(cost > 400)",
            &["splines::ns(age, 2)1", "splines::ns(age, 2)2", "I(cost > 400)=TRUE"],
        ),
        (
            "y ~ cut(cost, c(0, 500, 5000, Inf))",
            &[
                "cut(cost, c(0, 500, 5000, Inf))=(500,5e+03]",
                "cut(cost, c(0, 500, 5000, Inf))=(5e+03,Inf]",
            ],
        ),
    ];
    for (formula, names) in cases {
        assert_eq!(model(&table(), formula, None).unwrap().names, names);
    }
}

#[test]
fn an_owner_multiplies_its_own_variables_and_each_column_is_worked_out_once() {
    let formula = Formula::parse("y ~ age + age:cost + age:cost:sex").unwrap();
    let plan = Plan::new(&formula, None, &table().offered()).unwrap();
    let (alices, bobs) = ([Shape::Numbers(1), Shape::Categories(2)], [Shape::Numbers(1)]);
    let layout = plan.layout([&alices, &bobs]).unwrap();
    let factors = Vec::from_iter(layout.columns().iter().map(|column| column.factors));
    assert_eq!(factors, [[Some(0), None], [Some(0), Some(0)], [Some(1), Some(0)]]);
    assert_eq!(Owner::BOTH.map(|owner| layout.width(owner)), [2, 1]);
    assert_eq!(Owner::BOTH.map(|owner| plan.inputs(owner)), [vec!["age", "sex"], vec!["cost"]]);

    // The other owner may lie about its shapes.
    for lie in [&[][..], &[Shape::Categories(0)], &[Shape::Numbers(usize::MAX)], &[bobs[0]; 2]] {
        assert!(plan.layout([&alices, lie]).is_err());
    }
}

#[test]
fn a_gap_fails_a_condition_unless_the_answer_holds_whatever_it_is() {
    let gap = f64::NAN;
    let a = ("a", Column::Numbers(vec![1.0, 0.0, gap, gap, gap]));
    let b = ("b", Column::Numbers(vec![1.0, 0.0, 1.0, 0.0, gap]));
    let table = Table([vec![a, b], vec![]], 5);
    let cases: [(&str, &[usize]); 6] = [
        ("a == 1 | b == 1", &[0, 2]),
        ("!(a == 1 & b == 1)", &[1, 3]),
        ("!a == 1", &[1]),
        ("!a %in% 1", &[1, 2, 3, 4]),
        ("is.na(a) & !is.na(b)", &[2, 3]),
        ("a > 5", &[]),
    ];
    for (condition, kept) in cases {
        let rows = model(&table, "y ~ 1", Some(condition)).unwrap().rows;
        assert_eq!(Vec::from_iter(rows.iter().map(|row| row.0)), kept, "{condition}");
    }
}

/// Stored models hold such text, so it must keep its meaning. The numbers are those of R's `ns`.
#[test]
fn a_stored_part_works_out_new_rows() {
    let stored = r#"{"version":1,"formula":"y ~ ward + ns(age, 2)","offered":{"columns":[["age","ward"],[]],"keys":[]},"owner":"alice","codings":[{"categories":["east","west"]},{"spline":{"inner":[50.0],"boundary":[20.0,90.0]}}]}"#;
    let frame = |ages: Vec<f64>, wards: [&'static str; 3]| {
        Frame::new(3)
            .with("age", Column::Numbers(ages))
            .with("ward", Column::of_texts(wards.map(Some)))
    };
    let offered = Offered { columns: [vec!["age".into(), "ward".into()], vec![]], keys: vec![] };
    let plan =
        Plan::new(&Formula::parse("y ~ ward + ns(age, 2)").unwrap(), None, &offered).unwrap();
    let old = frame(vec![20.0, 50.0, 90.0], ["west", "east", "east"]);
    let learned = plan.learn(Owner::Alice, &old, &[true; 3]).unwrap();
    assert_eq!(serde_json::to_string(&learned).unwrap(), stored);

    let part: Part = serde_json::from_str(stored).unwrap();
    let (plan, new) =
        (part.plan().unwrap(), frame(vec![10.0, 60.0, 100.0], ["West", "north", "east"]));
    let layout = plan.layout([&part.shapes(), &[]]).unwrap();
    let own = plan.work_out(&part, &layout, &new, &[true; 3]).unwrap();
    let expected = ndarray::array![
        [1.0, -0.2325905429, 0.1480121637],
        [0.0, 0.5792588613, -0.0991387559],
        [0.0, 0.2025014800, 1.1438626945]
    ];
    assert!((&own.matrix - &expected).iter().all(|error| error.abs() < 1e-9), "{}", own.matrix);
    assert_eq!(own.with_unseen_categories, ["ward"]);

    let newer: Part = serde_json::from_str(&stored.replace(":1,", ":2,")).unwrap();
    assert!(newer.plan().err().unwrap().to_string().contains("version 2"));
}

#[test]
fn a_secret_choice_of_rows_moves_the_reference_and_leaves_the_shapes() {
    let file = "ward,cost\neast,1\nwest,2\nnorth,0\nNorth,3\nwest,NA\nsouth,5\nwest,4\nnorth,1\n";
    let table = eva_data::Table::from_bytes(file.into(), &ReadOptions::default()).unwrap();
    let (rows, names) = (Vec::from_iter(0..8), ["ward", "cost"].map(String::from));
    let kind = |name: &String| table.kind_of(name, &rows, &ColumnChoices::default()).unwrap();
    let frame =
        Frame::read(&table, &rows, &names.clone().map(|name| (name.clone(), kind(&name)))).unwrap();
    let offered = Offered { columns: [names.into(), vec![]], keys: vec![] };
    let condition = Condition::parse("ward != 'east'").unwrap();
    let plan =
        Plan::new(&Formula::parse("y ~ ward + log(cost)").unwrap(), Some(&condition), &offered)
            .unwrap();

    let workable = plan.workable_rows(Owner::Alice, &frame).unwrap();
    assert_eq!(workable, [true, true, false, true, false, true, true, true]);
    let chosen = plan.chosen_rows(Owner::Alice, &frame).unwrap();
    let kept = Vec::from_iter(chosen.iter().zip(&workable).map(|(a, b)| *a && *b));
    let part = plan.learn_in(Owner::Alice, &frame, &workable, &kept).unwrap();
    assert_eq!(part.shapes(), plan.learn(Owner::Alice, &frame, &workable).unwrap().shapes());
    assert_eq!(part.labels()[0], ["=north", "=south", "=west", "=east"]);
    let common = plan.without_rare_names(part, &frame, &kept, 2).unwrap().labels();
    assert_eq!(common[0], ["=north", "=(rare)", "=west", "=(rare)"]);
}

#[test]
fn every_reference_and_every_cell_of_an_interaction_is_watched() {
    let plan =
        Plan::new(&Formula::parse("y ~ age + sex * plan").unwrap(), None, &table().offered())
            .unwrap();
    let shapes = [&[Shape::Numbers(1), Shape::Categories(2)][..], &[Shape::Categories(3)]];
    let (plain, mut layout) = (plan.layout(shapes).unwrap(), plan.layout(shapes).unwrap());
    plan.watch(&mut layout).unwrap();
    assert_eq!(layout.columns(), plain.columns());
    let terms = Vec::from_iter(layout.watched().iter().map(|column| column.term));
    assert_eq!(terms, [2, 3, 3, 3, 3]);
    let kinds = [0, 1, 2]
        .map(|at| (layout.is_indicator(Owner::Alice, at), layout.is_factor(Owner::Alice, at)));
    assert_eq!(kinds, [(false, false), (true, true), (true, true)]);
}
