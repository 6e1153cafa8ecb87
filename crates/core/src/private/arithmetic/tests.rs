//! The kernels against big integers, and the quick ones against the portable ones.

use num_bigint::BigInt;
use proptest::collection::vec;
use proptest::prelude::*;

use super::field::{self, Fp, P};
use super::kernels::*;
use super::operands::{CELL_BITS, Cells, Masked, Room, Short};
use crate::job::layout::Side;

use crate::tests::{modulo_p, seeded};

fn assert_products<E: Entry, F: Factor<i64> + Factor<Masked> + From<E>>(
    (plain, cells): (Cells<'_>, &[BigInt]),
    vector: &[(E, BigInt)],
) {
    let entries = Vec::from_iter(vector.iter().map(|entry| entry.0));
    let results = cells.len() / vector.len();
    for side in [Side::Forward, Side::Transposed] {
        let mut out = vec![Fp::ZERO; results];
        let mut portable = out.clone();
        E::multiply(side, plain, &entries, &mut out);
        multiply_either(
            side,
            plain,
            &Vec::from_iter(entries.iter().copied().map(F::from)),
            &mut portable,
        );
        assert!(out == portable);
        for (i, out) in out.iter().enumerate() {
            let at = |j| side.pick(i * vector.len() + j, j * results + i).0;
            let terms = vector.iter().enumerate().map(|(j, f)| &cells[at(j)] * &f.1);
            assert_eq!(out.value(), modulo_p(terms.sum()));
        }
    }
}

fn assert_all_pairings(words: &[u128], small: &[i64], vector: &[u128]) {
    let masked =
        Vec::from_iter(words.iter().map(|w| *(w >> 24).to_le_bytes().first_chunk().unwrap()));
    let long = Vec::from_iter(vector.iter().map(|&v| (Fp::from(v), BigInt::from(v))));
    let short = Vec::from_iter(vector.iter().map(|&v| v as u64 >> 1).map(|v| (Short(v), v.into())));
    let kinds = [
        (Cells::Masked(&masked), Vec::from_iter(words.iter().map(|&w| BigInt::from(w >> 24)))),
        (Cells::Own(small), Vec::from_iter(small.iter().map(|&cell| BigInt::from(cell)))),
    ];
    for (cells, exact) in kinds {
        assert_products::<Fp, Long>((cells, &exact), &long);
        assert_products::<Short, Short>((cells, &exact), &short);
        assert_matrix_products((cells, &exact), &long);
    }
}

/// With three columns: the vector, zeros, and the vector backwards.
fn assert_matrix_products((cells, exact): (Cells<'_>, &[BigInt]), vector: &[(Fp, BigInt)]) {
    let (rows, columns, zero) = (vector.len(), exact.len() / vector.len(), Default::default());
    let entry = |row: usize, j: usize| [&vector[row], &zero, &vector[rows - 1 - row]][j];
    let right = |at: usize| entry(at / 3, at % 3).0;
    let mut room = Room::default();
    room.limbs.at_least(1 << 12).fill([u32::MAX; 4]);
    room.pairs.at_least(1 << 12).fill([-Fp::ONE; 2]);
    for wanted in [[columns; 3], [0, 0, columns / 2], [0, columns / 2, columns]] {
        let [mut out, mut portable] = [(); 2].map(|()| vec![[Fp::ZERO; 3]; columns]);
        let (cells, right) = ((cells, columns), (right, |j: usize| wanted[j]));
        add_transposed_product(cells, (rows, 3), right, &mut room, |i, j, sum| out[i][j] += sum);
        add_transposed_product_portably(cells, (rows, 3), right, |i, j, sum| portable[i][j] += sum);
        assert!(out == portable);
        for (i, j) in (0..3).flat_map(|j| (0..wanted[j]).map(move |i| (i, j))) {
            let terms = (0..rows).map(|row| &exact[row * columns + i] * &entry(row, j).1);
            assert_eq!(out[i][j].value(), modulo_p(terms.sum()));
        }
    }
}

fn assert_weighted_sums(words: &[u128], weights: &[i64]) {
    let (words, rows) = (words.as_chunks().0, weights.as_chunks().0);
    let negated = Vec::from_iter(rows.iter().map(|row| row.map(|weight| -weight)));
    let others = vec![[u128::MAX; 4]; words.len()];
    let [quick, portable] =
        [true, false].map(|are_short| weighted_sums([words, &others], [rows, &negated], are_short));
    assert_eq!(quick, portable);
}

fn assert_dots(cells: &[u128], (height, width, inner): (usize, usize, usize)) {
    let cells = Vec::from_iter(cells.iter().copied().map(Fp::from));
    let (rows, columns) = cells[..(height + width) * inner].split_at(height * inner);
    let all = field::all_dots(rows, columns, inner, field::Wanted::All);
    assert!(all_dots(rows, columns, inner, field::Wanted::All) == all);
    for kernel in [all_dots, field::all_dots] {
        let lower = kernel(rows, columns, inner, field::Wanted::Lower);
        assert!((0..all.len()).all(|at| at % width > at / width || lower[at] == all[at]));
    }
}

#[test]
fn the_largest_terms_do_not_overflow() {
    for factor in [P - 1, P / 2, P / 2 + 1, 1 << 63, (1 << 63) - 1] {
        for cell in [1 << CELL_BITS, -(1 << CELL_BITS)] {
            // Fewer than four sums would not reach every vector kernel.
            let n = MOST_TERMS;
            assert_all_pairings(&vec![u128::MAX; 4 * n], &vec![cell; 4 * n], &vec![factor; n]);
        }
    }
    for word in
        [0, u128::MAX, u128::MAX / 0xffff_ffff * 0x8000_0000, u128::MAX / 0xffff_ffff * 0x7fff_ffff]
    {
        for weight in [1 << 44, (1 << 44) - 1] {
            assert_weighted_sums(&[word; 1024], &[weight; 1024]);
        }
    }
    assert_dots(&[P - 1; 24 * 401], (12, 12, 401));
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn products_agree_with_big_integers(
        words in vec(any::<u128>(), 750),
        small in vec(-(1i64 << CELL_BITS)..=1 << CELL_BITS, 750),
        vector in vec(any::<u128>(), 1..=150),
        results in 1..=5usize,
    ) {
        let cells = results * vector.len();
        assert_all_pairings(&words[..cells], &small[..cells], &vector);
    }

    #[test]
    fn quick_kernels_agree_with_portable_ones(
        words in vec(any::<u128>(), 1024),
        weights in vec(-(1i64 << 44)..=1 << 44, 1024),
        shape in (11..=17usize, 11..=17usize, 1..=30usize),
    ) {
        assert_weighted_sums(&words[..4 * shape.2], &weights);
        assert_dots(&words, shape);
    }
}
