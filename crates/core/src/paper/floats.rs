//! Doubles on the wire, and their binary exponents.

use bytes::{Buf, Bytes};
use ndarray::Array2;

/// Stands for the exponent of zero. It scales any share to exactly zero, where a mask of
/// ordinary size would drown a small term that is added later.
const ZERO_EXPONENT: f64 = -10_000.0;

/// Splits `value` into a mantissa of size 1 to 2 and its exponent.
pub fn split_exponent(value: f64) -> (f64, f64) {
    if value == 0.0 {
        return (0.0, ZERO_EXPONENT);
    }
    let (fraction, exponent) = libm::frexp(value);
    (2.0 * fraction, f64::from(exponent - 1))
}

/// value·2^exponent
pub fn with_exponent(value: f64, exponent: f64) -> f64 {
    libm::scalbn(value, exponent.clamp(2.0 * ZERO_EXPONENT, -2.0 * ZERO_EXPONENT) as i32)
}

/// The bytes of a matrix that lies row by row.
pub fn bytes_of(matrix: &Array2<f64>) -> &[u8] {
    const { assert!(cfg!(target_endian = "little"), "the wire format is little-endian") };
    bytemuck::cast_slice(matrix.as_slice().expect("this suite builds its matrices row by row"))
}

/// Takes `count` doubles off the front of a message whose length was checked.
pub fn take_vector(message: &mut Bytes, count: usize) -> Vec<f64> {
    let words = message[..8 * count].as_chunks().0;
    let values = words.iter().map(|&word| f64::from_le_bytes(word)).collect();
    message.advance(8 * count);
    values
}

pub fn take_matrix(message: &mut Bytes, (rows, columns): (usize, usize)) -> Array2<f64> {
    Array2::from_shape_vec((rows, columns), take_vector(message, rows * columns))
        .expect("the vector has this many numbers")
}
