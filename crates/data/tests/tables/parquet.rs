//! Parquet and gzip, on the files of `tests/parquet/make.py`.

use std::{
    fs,
    io::Write,
    path::{Path, PathBuf},
};

use eva_data::{
    Canonical, ColumnChoices, ColumnKind, Decimal, Gaps, ReadOptions, Roles, Table, ValueOptions,
    inspect,
};
use flate2::{Compression, write::GzEncoder};

use crate::support::*;

/// Each file, and the CSV of its writer.
const TWINS: [(&str, &str); 8] = [
    ("pyarrow.parquet", "pyarrow.csv"),
    ("pyarrow-gzip.parquet", "pyarrow.csv"),
    ("pyarrow-deltas.parquet", "pyarrow.csv"),
    ("pyarrow-int96.parquet", "pyarrow.csv"),
    ("pyarrow.csv.gz", "pyarrow.csv"),
    ("polars.parquet", "polars.csv"),
    ("duckdb.parquet", "duckdb.csv"),
    ("duckdb-v2.parquet", "duckdb.csv"),
];

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/parquet").join(name)
}

fn open(name: &str) -> Table {
    Table::read(&path(name), &ReadOptions::default()).unwrap()
}

fn only(columns: &[&str]) -> ColumnChoices {
    ColumnChoices { columns: Some(names(columns)), ..Default::default() }
}

fn all_but_the_id() -> ColumnChoices {
    ColumnChoices { numeric: names(&["born", "seen"]), ..dropping(&["id"]) }
}

fn canonical(table: &Table) -> Vec<Vec<Canonical>> {
    let (mut rows, columns) = (Vec::new(), table.column_names());
    let keep = |_, id: &[Canonical], cells: &[Canonical]| rows.push([id, cells].concat());
    table.visit_canonical((&columns[..1], &columns[1..]), 0..table.rows(), keep);
    rows
}

#[test]
fn every_type_reads_as_in_its_writers_csv() {
    for (name, csv) in TWINS {
        let (table, csv) = (open(name), open(csv));
        assert_eq!(table.ids("id").unwrap(), csv.ids("id").unwrap(), "{name}");
        assert_eq!(canonical(&table), canonical(&csv), "{name}");
        for choices in [
            all_but_the_id(),
            ColumnChoices {
                columns: Some(names(&["age", "bmi", "cost", "rate"])),
                ..categorical(&["age", "bmi", "cost", "rate"])
            },
        ] {
            assert_eq!(
                features_of(&table, &choices).unwrap(),
                features_of(&csv, &choices).unwrap(),
                "{name}"
            );
        }
    }
}

#[test]
fn codes_recodings_and_the_decimal_mark_mean_the_same_as_in_a_csv() {
    let read = |name, decimal| {
        let mut table =
            Table::read(&path(name), &ReadOptions { decimal, ..Default::default() }).unwrap();
        let values = ValueOptions {
            missing: names(&["46", "bmi=22.1"]),
            recode: names(&["cost:317.23=0.5", "plan:full=basic"]),
            gaps: Some(Gaps::Flag),
            ..Default::default()
        };
        table.interpret(values, &[]).unwrap();
        assert!(table.codes().iter().all(|code| code.is_matched));
        let numbers = |column| table.numbers(column, &[0, 1], ColumnKind::Numbers).unwrap();
        assert!(numbers("age")[0].is_nan() && numbers("bmi")[0].is_nan());
        assert_eq!(numbers("cost"), [636.19, 0.5]);
        features_of(&table, &all_but_the_id()).unwrap()
    };
    assert_eq!(read("pyarrow.parquet", None), read("pyarrow.csv", None));
    assert_eq!(read("pyarrow.parquet", Some(Decimal::Comma)), read("pyarrow.csv", None));
}

#[test]
fn rare_types_keep_their_meaning() {
    let table = open("odd.parquet");
    assert_eq!(table.ids("uuid").unwrap()[1], "0000abc0-0000-0000-0000-000000000001");
    assert_eq!(table.ids("long").unwrap(), ["1", "18446744073709551615", "3"]);
    assert_eq!(
        table.ids("utc").unwrap(),
        ["1969-12-31 23:59:59", "1970-01-02", "1970-01-01 01:00:00"]
    );
    assert_eq!(table.ids("clock").unwrap(), ["00:00:00", "00:01:01", "23:59:59"]);
    assert_eq!(features_of(&table, &only(&["x"])).unwrap().1, ndarray::array![[1.5], [1.5], [1.5]]);
    assert!(!table.has_column("__index_level_0__"));
    refused(table.ids("rounded"), &["row 3", "rounded"]);
}

#[test]
fn a_column_that_cannot_be_used_is_an_error_only_if_it_is_used() {
    let table = open("odd.parquet");
    for (column, cause) in [
        ("list", "nested"),
        ("struct", "--drop struct"),
        ("blob", "not text"),
        ("nothing", "only missing"),
        ("infinite", "row 3"),
        ("lz4", "snappy, zstd or gzip"),
    ] {
        refused(features_of(&table, &only(&[column])), &[column, cause]);
    }
    refused(table.numbers("never", &[2], ColumnKind::Days), &["never", "infinite"]);
    refused(table.ids("list"), &["nested"]);
    refused(table.fetch(|_| true), &["blob", "lz4"]);
    table.fetch(|name| ["x", "list"].contains(&name)).unwrap();
    let shown = inspect(&table, &only(&["x"]), &Roles::default());
    assert!(shown.is_usable() && shown.to_string().starts_with("Format: Parquet, decimal point\n"));
    refused(eva_data::read_numbers(&path("odd.parquet")), &["save it as text"]);
}

#[test]
fn the_limit_holds_for_what_the_columns_in_use_unpack_to() {
    let options = ReadOptions { most_bytes: Some(16 << 20), ..Default::default() };
    let table = Table::read(&path("swelling.parquet"), &options).unwrap();
    for column in ["repeated", "packed"] {
        refused(features_of(&table, &only(&[column])), &[column, "unpacks to more than the 16 MB"]);
    }
    assert_eq!(features_of(&table, &only(&["x"])).unwrap().1.dim(), (1000, 1));
    assert_eq!(eva_data::bytes_held_whole(&path("swelling.parquet")), 0);
}

#[test]
fn a_column_is_read_when_it_is_first_used_and_from_the_file_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let (file, other) = (folder.path().join("people"), folder.path().join("other"));
    fs::copy(path("pyarrow.parquet"), &file).unwrap();
    let [replaced, overwritten] =
        [(); 2].map(|()| Table::read(&file, &Default::default()).unwrap());
    fs::hard_link(&file, &other).unwrap();
    fs::remove_file(&file).unwrap();
    let ids = replaced.ids("id").unwrap();
    fs::write(&other, "PAR1").unwrap();
    assert_eq!(replaced.ids("id").unwrap(), ids);
    refused(overwritten.ids("id"), &["changed while it was read"]);
}

#[test]
fn damage_anywhere_gives_an_error_or_a_table_and_never_a_crash() {
    let mut state = 1_u64;
    let mut below = |end: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % end
    };
    let rounds = std::env::var("EVA_DAMAGES").map_or(100, |count| count.parse().unwrap());
    let options = ReadOptions { most_bytes: Some(64 << 20), ..Default::default() };
    for (name, _) in TWINS {
        let (whole, mut refusals) = (fs::read(path(name)).unwrap(), 0);
        refused(read(&whole[..8 + below(whole.len() - 9)]), &["damaged or cut short"]);
        for _ in 0..rounds {
            let mut bytes = whole.clone();
            let (start, run) = (below(bytes.len()), [1, 1, 4, 9][below(4)]);
            let fill = [0, 0xff, below(256) as u8][below(3)];
            bytes.iter_mut().skip(start).take(run).for_each(|byte| *byte = fill);
            let outcome = Table::from_bytes(bytes, &options).and_then(|table| {
                let _ = inspect(&table, &all_but_the_id(), &Roles::default());
                table.fetch(|_| true)
            });
            refusals += usize::from(outcome.is_err());
        }
        assert!(refusals > rounds / 20, "{name}: {refusals}");
    }
}

#[test]
fn a_footer_of_very_deep_nesting_does_not_overflow_the_stack() {
    // In Thrift: the version, a schema of 2^14 + 1 elements, and no rows.
    let (group, leaf) = (b"\x35\x00\x18\x01g\x15\x02\x00", b"\x15\x02\x25\x00\x18\x01x\x00");
    let deep = [b"\xfc\x81\x80\x01", &group.repeat(1 << 14)[..], leaf].concat();
    // The stack is sized for the first schema, so a second must be skipped.
    let after_a_flat_one = [&b"\x2c"[..], group, leaf, b"\x09\x04", &deep].concat();
    for schemas in [deep, after_a_flat_one] {
        let footer = [b"\x15\x02\x19", &schemas[..], b"\x16\x00\x19\x0c\x00"].concat();
        let file = [b"PAR1", &footer[..], &(footer.len() as u32).to_le_bytes(), b"PAR1"].concat();
        refused(read(file), &["no data rows"]);
    }
}

#[test]
fn gzip_is_limited_by_what_it_unpacks_to_and_text_may_start_like_parquet() {
    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(&b"a,b\n1,2\n".repeat(1 << 18)).unwrap();
    let options = ReadOptions { most_bytes: Some(1 << 20), ..Default::default() };
    refused(
        Table::from_bytes(packer.finish().unwrap(), &options),
        &["unpacks to more than the 1 MB"],
    );
    assert_eq!(table("PAR1\tx\n1\t2\n").column_names(), ["PAR1", "x"]);
}
