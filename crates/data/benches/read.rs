//! From a CSV file's bytes to the scaled matrix, in shuffled row order. With `EVA_PARQUET` naming a
//! folder that `tests/parquet/make.py` has filled, also from each writer's Parquet file and its CSV.

use std::path::PathBuf;

use criterion::{BatchSize, Criterion, Throughput};
use eva_data::{ColumnChoices, Preparation, Prepared, Profile, ReadOptions, Scale, Table};

/// As in the programs.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const PRIME_STRIDE: usize = 7919;

/// Makes a cell from 32 random bits.
type Cell = fn(u32) -> String;

fn main() {
    let pixel: Cell = |bits| if bits % 5 == 0 { bits >> 24 } else { 0 }.to_string();
    let decimal: Cell = |bits| format!("{:.6}", f64::from(bits) / 1e9 - 2.0);
    let comma: Cell = |bits| format!("{},{:02}", bits >> 22, bits % 100);
    let category: Cell = |bits| format!("kind {}", bits >> 30);
    let cases = [
        ("small", 1_000, 10, decimal),
        ("pixels", 60_000, 392, pixel),
        ("decimals", 100_000, 50, decimal),
        ("decimals", 1_000_000, 50, decimal),
        ("decimal commas", 100_000, 50, comma),
        ("categories", 100_000, 10, category),
    ];
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let mut group = criterion.benchmark_group("read");
    for (name, rows, columns, cell) in cases {
        let file = std::cell::LazyCell::new(|| generate(rows, columns, cell));
        group.throughput(Throughput::Elements((rows * columns) as u64));
        group.bench_function(format!("{name} {rows}x{columns}"), |bencher| {
            let read = |file| Table::from_bytes(file, &ReadOptions::default()).unwrap();
            let prepare = |file| prepare(read(file), PRIME_STRIDE);
            bencher.iter_batched(|| file.to_vec(), prepare, BatchSize::PerIteration);
        });
    }
    if let Some(folder) = std::env::var_os("EVA_PARQUET").map(PathBuf::from) {
        group.throughput(Throughput::Elements(15_000_000));
        for (order, stride) in [("in order", 1), ("shuffled", PRIME_STRIDE)] {
            for writer in ["pyarrow", "polars", "duckdb"] {
                for name in ["csv", "parquet"].map(|format| format!("{writer}.{format}")) {
                    let read =
                        || Table::read(&folder.join(&name), &ReadOptions::default()).unwrap();
                    group.bench_function(format!("formats: {name} {order}"), |bencher| {
                        bencher.iter(|| prepare(read(), stride));
                    });
                }
            }
        }
    }
    group.finish();
    criterion.final_summary();
}

fn prepare(table: Table, stride: usize) -> Prepared {
    let rows: Vec<usize> = (0..table.rows()).map(|row| row * stride % table.rows()).collect();
    let profile = Profile::of(&table, &rows, &ColumnChoices::default(), &[], Scale::Standard);
    Preparation::fit(profile.unwrap()).unwrap().apply(&table, &rows, true).unwrap()
}

fn generate(rows: usize, columns: usize, cell: Cell) -> Vec<u8> {
    let mut state = 1_u64;
    let mut random = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 32) as u32
    };
    let mut file = (0..columns).map(|column| format!("x{column}")).collect::<Vec<_>>().join(";");
    for _ in 0..rows {
        file.push('\n');
        file += &(0..columns).map(|_| cell(random())).collect::<Vec<_>>().join(";");
    }
    file.into_bytes()
}
