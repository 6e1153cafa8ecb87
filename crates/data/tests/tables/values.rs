//! Gap codes, units, recoding and the rows that are left out.

use eva_data::{
    ClassNames, ColumnChoices, DataOptions, Error, Gaps, LabelCoding, Needs, Preparation, Profile,
    ReadOptions, Scale, Table, ValueOptions,
};
use ndarray::array;

use crate::support::*;

/// With lists as they are typed.
fn interpreted(file: &str, values: ValueOptions, choices: &ColumnChoices) -> Table {
    let mut table = table(file);
    let mut options = DataOptions { values, ..Default::default() };
    options.split_lists(|name| table.has_column(name));
    table.interpret(options.values, &choices.numeric).unwrap();
    table
}

fn with(file: &str, values: ValueOptions) -> Result<Features, Error> {
    features_of(&interpreted(file, values, &dropping(&[])), &dropping(&[]))
}

fn missing(codes: &str) -> ValueOptions {
    ValueOptions { missing: names(&[codes]), ..Default::default() }
}

fn gaps(gaps: Gaps) -> ValueOptions {
    ValueOptions { gaps: Some(gaps), ..Default::default() }
}

fn amounts(cells: &[&str]) -> Result<Vec<f64>, Error> {
    let file = generated("w;x", cells.len(), |row| format!("1;{}", cells[row]));
    let table = interpreted(&file, Default::default(), &numeric(&["x"]));
    Ok(features_of(&table, &numeric(&["x"]))?.1.column(1).to_vec())
}

#[test]
fn a_code_is_a_gap_however_its_number_is_written() {
    let file = "a,b,c,d,e\n1,2,3,4,x\n-9999,9,-9999.0,-9.999e3,.\n3,.,5,6,-9999\n";
    let (features, matrix) = with(file, missing("-9999,.")).unwrap();
    assert_eq!(features, ["a", "b", "c", "d", "e=(missing)", "e=x"]);
    assert_eq!(matrix.row(1), array![2.0, 9.0, 4.0, 5.0, 1.0, 0.0]);
    assert_eq!(matrix.row(2), array![3.0, 5.5, 5.0, 6.0, 1.0, 0.0]);
    assert_eq!(with("a;b\n1,5;1\n-99,9;2\n", missing("-99.9")).unwrap().1[[1, 0]], 1.5);
    // Single digits are read four at a time.
    let digits = "a,b,c,d,e\n1,1,1,1,1\n9,2,9,9,2\n";
    assert_eq!(with(digits, missing("9")).unwrap().1.row(1), array![1.0, 2.0, 1.0, 1.0, 2.0]);
}

#[test]
fn a_code_may_be_for_one_column() {
    let file = "age,\"kg, net\",c\n98,98,0\n99,0,7\n40,60,8\n";
    let matrix = with(file, missing("7,age=98,99,kg, net=0")).unwrap().1;
    assert_eq!(matrix, array![[40.0, 98.0, 0.0], [40.0, 79.0, 4.0], [40.0, 60.0, 8.0]]);
    let ids = |codes| interpreted("id,x\n998,1\n999,2\n", missing(codes), &dropping(&[])).ids("id");
    assert_eq!(ids("999").unwrap(), ["998", "999"]);
    refused(ids("id=999"), &["row 3", "gap"]);
}

#[test]
fn usual_gaps_can_be_text() {
    let file = "c,x\nNA,1\nnull,NA\n,3\nEU,2\n";
    let not_missing = |codes| ValueOptions { not_missing: names(&[codes]), ..Default::default() };
    assert_eq!(with(file, not_missing("c=NA")).unwrap().0, ["c=(missing)", "c=EU", "c=NA", "x"]);
    refused(with(file, not_missing("NA")), &["row 3", "`x`"]);
    let only_empty = ValueOptions { no_default_missing: true, ..missing("x=NA") };
    let (features, matrix) = with(file, only_empty).unwrap();
    assert_eq!(features, ["c=(missing)", "c=EU", "c=NA", "c=null", "x"]);
    assert_eq!(matrix.column(0), array![0.0, 0.0, 1.0, 0.0]);
}

#[test]
fn flags_mark_the_gaps_of_columns_that_had_some() {
    let training =
        interpreted("x,full,c\n1,1,a\n,2,\n5,3,a\n3,4,a\n", gaps(Gaps::Flag), &dropping(&[]));
    let preparation = fit(&training, &dropping(&[]), Scale::None).unwrap();
    assert_eq!(preparation.feature_names(), ["x", "x=(missing)", "full", "c=(missing)", "c=a"]);
    let new = apply(&preparation, &table("x,full,c\n,,a\n2,1,a\n")).unwrap().matrix;
    assert_eq!(new, array![[3.0, 1.0, 2.5, 0.0, 1.0], [2.0, 0.0, 1.0, 0.0, 1.0]]);
    let scaled =
        apply(&fit(&training, &dropping(&[]), Scale::Standard).unwrap(), &training).unwrap();
    assert_eq!(scaled.matrix.column(1), scaled.matrix.column(3));

    let side = |table: &Table| profile(table, &dropping(&[]), Scale::None).unwrap();
    let pooled = Profile::merge(side(&table("x,full,c\n1,,a\n")), side(&training)).unwrap();
    assert!(Preparation::fit(pooled).unwrap().feature_names().contains(&"full=(missing)".into()));
}

#[test]
fn percentages_money_and_durations_are_read_on_request() {
    assert_eq!(amounts(&["83.2%", "-5 %", "0", "(1.1%)"]).unwrap(), [0.832, -0.05, 0.0, -0.011]);
    assert_eq!(amounts(&["12,5 %", "1.000,5%"]).unwrap(), [0.125, 10.005]);
    let dollars = ["$1,200.50", "-$3", "$-3", "($3)", "$(3)", "$ -", "7", "(7)"];
    assert_eq!(amounts(&dollars).unwrap(), [1200.5, -3.0, -3.0, -3.0, -3.0, 0.0, 7.0, -7.0]);
    assert_eq!(amounts(&["1.234,50 €", "3,00- €"]).unwrap(), [1234.5, -3.0]);
    assert_eq!(amounts(&["EUR 5", "6 EUR"]).unwrap(), [5.0, 6.0]);
    assert_eq!(amounts(&["36:00:00", "6:00"]).unwrap(), [1.5, 0.25]);
    for mixed in [["$1", "€2"], ["5%", "7"], ["$1", "2%"]] {
        refused(amounts(&mixed), &["row 3", "sign"]);
    }
    refused(amounts(&["$1,200"]), &["--decimal"]);
    refused(features("x\n5%\n"), &["--numeric"]);
}

#[test]
fn a_model_reads_new_files_as_it_read_the_first() {
    let first = interpreted("x\n10%\n99\n30%\n", missing("99"), &numeric(&["x"]));
    let preparation = fit(&first, &numeric(&["x"]), Scale::None).unwrap();
    let stored = serde_json::to_string(first.values()).unwrap();
    let on = |file| {
        let values =
            ValueOptions::default().with_remembered(&serde_json::from_str(&stored).unwrap());
        apply(&preparation, &interpreted(file, values, &dropping(&[])))
    };
    assert_eq!(on("x\n50%\n99\n").unwrap().matrix, array![[0.5], [0.2]]);
    refused(on("x\n50\n"), &["row 2", "percent"]);
}

#[test]
fn categories_and_classes_can_be_recoded() {
    let rules = ["sex:m=male", "y:Ja=1", "y:nein=0", "band:<=50=low"];
    let values = ValueOptions { recode: names(&rules), ..Default::default() };
    let file = "sex,band,y\nM,<=50,ja\nmale,low,0\nF,>50,Nein\n";
    let table = interpreted(file, values, &dropping(&[]));
    let features = features_of(&table, &dropping(&["y"])).unwrap().0;
    assert_eq!(features, ["sex=F", "sex=male", "band=>50", "band=low"]);
    let coding = LabelCoding::new("y", table.classes("y", &[0, 1, 2]).unwrap(), None).unwrap();
    assert_eq!(table.labels(&coding, &[0, 1, 2]).unwrap(), [1.0, 0.0, 0.0]);
    let unreadable = ValueOptions { recode: names(&["M=male"]), ..Default::default() };
    refused(unreadable.check(), &["COLUMN:OLD=NEW"]);
}

#[test]
fn two_sites_spellings_are_noticed() {
    let side = |values: &[&str]| {
        let file = generated("c", 12, |row| values[row % values.len()].into());
        profile(&table(file), &dropping(&[]), Scale::None).unwrap()
    };
    let warnings = |alices, bobs| Profile::unshared_categories(&side(alices), &side(bobs));
    let warning = &warnings(&["M", "F"], &["male", "female"])[0];
    assert!(warning.contains("`c`") && warning.contains("--recode") && !warning.contains("male"));
    assert!(warnings(&["red", "blue"], &["RED", "blue", "green"]).is_empty());
}

fn classes(positive: Option<&str>, negative: Option<&str>) -> ClassNames {
    ClassNames { positive: positive.map(String::from), negative: negative.map(String::from) }
}

#[test]
fn rows_are_left_out_and_counted() {
    let file = "x,c,unused,y\n1,a,,lost\n,a,1,paid\n2,NA,1,\n3,b,1,open\n-1,b,1,PAID\n4,b,1,paid\n";
    let table = interpreted(file, missing("-1"), &dropping(&[]));
    let left_out = |filled: &[&str], classes| {
        table.left_out(&Needs { filled: names(filled), label: Some(("y", classes)) })
    };
    assert_eq!(left_out(&[], classes(Some("lost"), None)).unwrap().rows, [2]);
    let both = left_out(&["x", "c"], classes(Some("lost"), Some("paid"))).unwrap();
    assert_eq!(both.rows, [1, 2, 3, 4]);
    let notes = ["left out 2 rows of neither class in `y`", "left out 2 rows with a gap in `x`"];
    assert_eq!(both.notes, notes);
    refused(left_out(&[], classes(Some("a"), Some("b"))), &["no row is left"]);
}

#[test]
fn either_class_may_be_named() {
    let coded = |names: ClassNames| {
        let coding = LabelCoding::named("y", crate::support::names(&["ill", "well"]), &names)?;
        table("y\nill\nwell\n").labels(&coding, &[0, 1])
    };
    assert_eq!(coded(classes(None, Some("Well"))).unwrap(), [1.0, 0.0]);
    assert_eq!(coded(classes(Some("well"), Some("ill"))).unwrap(), [0.0, 1.0]);
    refused(coded(classes(Some("ill"), Some("ill"))), &["are one"]);
    refused(coded(classes(Some("ill"), Some("fit"))), &["--negative"]);
}

#[test]
fn a_name_may_hold_commas() {
    let mut options = DataOptions { choices: dropping(&["a,b, c,d", "b"]), ..Default::default() };
    options.split_lists(|name| ["a", "b", "b, c"].contains(&name));
    assert_eq!(options.choices.drop, ["a", "b, c", "d", "b"]);
}

#[test]
fn a_faulty_name_matters_only_where_it_is_used() {
    let table = table(format!("x,note,Note,{}\n1,a,b,c\n2,a,b,c\n", "n".repeat(10_001)));
    refused(features_of(&table, &dropping(&[])), &["2 problems", "duplicate", "column 4"]);
    refused(table.ids("note"), &["duplicate"]);
    assert_eq!(features_of(&table, &dropping(&["note", "column 4"])).unwrap().0, ["x"]);
}

#[test]
fn every_problem_is_reported_at_once() {
    refused(
        features("a,b,c\n1,1,1\n2,$2,2\nx,3,3\n"),
        &["2 problems", "row 4, column `a`", "row 3, column `b`"],
    );
    let preparation = fit(&table("a,b,c\n1,1,1\n"), &dropping(&[]), Scale::None).unwrap();
    refused(apply(&preparation, &table("b\n1\n")), &["no column `a`", "no column `c`"]);
    let words = ["row 3, column `a`", "row 2, column `c`"];
    refused(apply(&preparation, &table("a,b,c\n1,1,x\nx,1,x\n")), &words);
}

#[test]
fn pythons_names_for_encodings_are_known() {
    use encoding_rs::{EUC_KR, GBK, ISO_8859_15, MACINTOSH, SHIFT_JIS, UTF_8, WINDOWS_1252};
    let cases = [
        (&["latin-1", "latin_1", "ISO8859_1", "cp1252"][..], WINDOWS_1252, "größe"),
        (&["utf_8", "utf-8-sig", "UTF-8-BOM"], UTF_8, "größe"),
        (&["iso8859_15", "latin9"], ISO_8859_15, "œ€"),
        (&["mac_roman"], MACINTOSH, "größe"),
        (&["cp932", "shift_jis"], SHIFT_JIS, "年齢"),
        (&["cp936"], GBK, "年龄"),
        (&["cp949", "euc_kr"], EUC_KR, "나이"),
    ];
    let names_in = |bytes: Vec<u8>, label: &str| {
        let options = ReadOptions { encoding: Some(label.into()), ..Default::default() };
        Table::from_bytes(bytes, &options).expect(label).column_names()
    };
    for (labels, encoding, name) in cases {
        let bytes = encoding.encode(&format!("{name},x\n1,2\n")).0.into_owned();
        labels.iter().for_each(|label| assert_eq!(names_in(bytes.clone(), label), [name, "x"]));
    }
    let wide = "é,x\n1,2\n".encode_utf16().flat_map(u16::to_be_bytes).collect();
    assert_eq!(names_in(wide, "utf_16_be"), ["é", "x"]);
}
