//! Input past each limit.

use eva_data::{MAX_COLUMNS, MAX_ROWS, ReadOptions, Table};

use crate::support::*;

#[test]
fn rows_and_columns() {
    refused(read(format!("x\n{}", "1\n".repeat(MAX_ROWS + 1))), &["rows", "limit"]);
    let wide = |columns: usize| {
        let names: Vec<String> = (0..columns).map(|column| format!("c{column}")).collect();
        format!("{}\n{}\n", names.join(","), vec!["1"; columns].join(","))
    };
    assert_eq!(features(wide(MAX_COLUMNS)).unwrap().0.len(), MAX_COLUMNS);
    refused(read(wide(MAX_COLUMNS + 1)), &["columns", "limit"]);
}

#[test]
fn categories_features_and_cells() {
    let many = generated("c", 12_000, |row| format!("k{}", row / 2));
    refused(features(many), &["`c`", "limit of 5000 categories"]);
    let five = generated("a,b,c,d,e", 9_000, |row| vec![format!("k{}", row / 2); 5].join(","));
    refused(features(five), &["22500 features", "limit"]);
    let tall = generated("c", 210_000, |row| format!("k{}", row % 5000));
    refused(features(tall), &["cells", "limit"]);
}

#[test]
fn long_cells_matter_only_where_used() {
    for long in ["1".repeat(10_001), "a".repeat(10_001)] {
        let file = format!("c,x\nred,1\nblue,1\n{long},2\n");
        refused(features(&file), &["row 4", "`c`", "limit"]);
        refused(table(&file).ids("c"), &["row 4", "limit"]);
        assert_eq!(features_of(&table(&file), &dropping(&["c"])).unwrap().0, ["x"]);
    }
}

#[test]
#[cfg(unix)] // Where a file of zeros takes no room.
fn file_size() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(9 << 30).unwrap();
    refused(Table::read(file.path(), &ReadOptions::default()), &["8 GiB"]);
}

#[test]
fn workbooks_that_swell() {
    let declaring = |size: u32| {
        let mut book = workbook(&[("Data", sheet("a\n1"))]);
        let directory_entry = memchr::memmem::find(&book, b"PK\x01\x02").unwrap();
        book[directory_entry + 24..][..4].copy_from_slice(&size.to_le_bytes());
        book
    };
    refused(read(declaring(2 << 30)), &["unpacks", "limit"]);
    refused(read(declaring(10)), &["damaged"]);

    let corner = r#"<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>"#;
    let tall = sheet(&generated("a", 7000, |_| "1".into())) + corner;
    refused(read(workbook(&[("Data", tall)])), &["spans", "limit"]);
}
