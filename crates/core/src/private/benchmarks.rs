//! The kernels on made-up data, for `cargo bench`. Not part of the API.

use std::hint::black_box;

use crate::job::layout::Side;
use crate::private::arithmetic::field::{Fp, from_bytes};
use crate::private::arithmetic::kernels::Entry;
use crate::private::arithmetic::operands::{Cells, Masked, Short};
use crate::private::lookup::sums::WeightedLeaves;
use crate::private::lookup::taylor::Table;
use crate::private::lookup::tree::{Expander, Key, Lane, Node, Point, Shape};
use crate::random::Seed;
use crate::role::Party;

/// A name, how many items one call handles, and the call.
pub type Kernel = (String, u64, Box<dyn FnMut()>);

/// One owner's block of a batch of MNIST.
const ROWS: usize = 128;
const COLUMNS: usize = 392;
/// Of the sigmoid, in one chunk.
const KEYS: u128 = 16;

/// Every kernel that training spends its time in.
pub fn kernels() -> Vec<Kernel> {
    let seed = Seed::from_public(0);
    let mut words = seed.stream("cells").words(ROWS * COLUMNS);
    let small: Vec<i64> =
        words.iter().map(|&word| u128::from_le_bytes(word) as i64 >> 24).collect();
    let field = from_bytes(words[..COLUMNS].as_flattened());
    let short: Vec<Short> = field.iter().map(|entry| Short(entry.value() as u64 >> 2)).collect();

    let masked: Vec<Masked> = words.as_flattened().as_chunks().0[..words.len()].to_vec();

    let (small, masked) = (Cells::Own(small.leak()), Cells::Masked(masked.leak()));
    let mut kernels = Vec::new();
    for side in [Side::Forward, Side::Transposed] {
        kernels.extend([
            product("own cells", side, small, field.clone()),
            product("masked cells", side, masked, field.clone()),
            product("own cells for tags", side, small, short.clone()),
            product("masked cells for tags", side, masked, short.clone()),
        ]);
    }
    let (cipher, cells) = (seed.cipher("mask"), words.len() as u64);
    kernels.push((
        "mask".into(),
        cells,
        Box::new(move || cipher.expand(0, 0, black_box(&mut words))),
    ));
    kernels.extend(sigmoid());
    kernels
}

fn product<E: Entry + 'static>(
    name: &str,
    side: Side,
    cells: Cells<'static>,
    vector: Vec<E>,
) -> Kernel {
    let (outer, inner) = side.pick(ROWS, COLUMNS);
    let mut out = vec![Fp::ZERO; outer];
    let run = move || E::multiply(side, black_box(cells), &vector[..inner], black_box(&mut out));
    (format!("product/{side:?}/{name}"), (ROWS * COLUMNS) as u64, Box::new(run))
}

fn sigmoid() -> Vec<Kernel> {
    let table = Table::sigmoid_for_training();
    let shape = Shape { depth: 14, stride: 3, payloads: table.payload_count() };
    let roots = Party::BOTH.map(|party| Node::root([party.index() as u8 + 7; 16], party));
    let payloads: Vec<i64> = table.payloads(1 << 61).collect();
    let point =
        |position| Point { roots, position, challenge: Short(1), payloads: payloads.clone() };
    let points: Vec<Point> = (0..KEYS).map(point).collect();
    let expander = || Expander::new([1; 16]);
    let words = Vec::leak(expander().generate(shape, &points)).chunks(shape.key_words());
    let keys: &[Key<'_>] =
        Vec::from_iter(words.map(|words| Key { party: Party::Alice, shape, words })).leak();
    let centres: [i64; KEYS as usize] = std::array::from_fn(|i| 997 * i as i64);
    let (radius, gain, offsets) = (table.radius(), table.gain(1.0), [0.3; KEYS as usize]);
    let open = move |e: &mut Expander| {
        e.open_windows(keys, &[roots[0]; KEYS as usize], (&centres, radius))
    };
    let (windows, terms) = (open(&mut expander()), &*Box::leak(Box::new(table.terms())));
    let weights = table.coefficients(&offsets, gain);
    let weigh = move || WeightedLeaves::new(keys, &windows, terms, [weights.clone()]);
    let weighted = weigh();

    let kernel = |name: &str, mut run: Box<dyn FnMut(&mut Expander)>| -> Kernel {
        let mut expander = expander();
        (format!("sigmoid/{name}"), KEYS as u64, Box::new(move || run(&mut expander)))
    };
    vec![
        kernel("keys", Box::new(move |e| drop(black_box(e.generate(shape, &points))))),
        kernel("tree", Box::new(move |e| drop(black_box(open(e))))),
        kernel(
            "coefficients",
            Box::new(move |_| drop(black_box(table.coefficients(&offsets, gain)))),
        ),
        kernel("terms", Box::new(move |_| drop(black_box(weigh())))),
        kernel(
            "one lane",
            Box::new(move |e| drop(black_box(e.weigh(keys, &weighted, Lane::Plain)))),
        ),
    ]
}
