//! S2PM in its three stages (Algorithms 1 to 3).
//!
//! Several products run side by side in the same messages. The paper's Alice is whoever holds the
//! left matrix of a product, which in the second half of S2PHM is Bob.

use bytes::Bytes;
use ndarray::linalg::{general_mat_mul, general_mat_vec_mul};
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis};
use ndarray_rand::RandomExt;
use ndarray_rand::rand::Rng;
use ndarray_rand::rand_distr::Uniform;

use super::floats::{bytes_of, split_exponent, take_matrix, take_vector, with_exponent};
use super::session::{Session, TOO_LARGE};
use crate::error::{Error, Result, require};
use crate::job::suite::PaperSettings;
use crate::net::bundles::{Inbox, Outbox};
use crate::net::peer::PeerLink;
use crate::net::seat::{Seat, Verifying};
use crate::random::Stream;
use crate::role::Party;

/// (n, s, m): an n×s matrix times an s×m one.
pub type Shape = (usize, usize, usize);

/// One node's side of a product.
pub struct Product {
    pub left: Party,
    pub shape: Shape,
    /// A or B, with every entry below 2. The CS ignores it.
    pub operand: Array2<f64>,
    /// The size of the entries of R_a and R_b.
    pub mask_size: f64,
    /// Numbers that go along with the disguised matrix. Both parties send equally many.
    pub exponents: Vec<f64>,
}

/// One party's V, with the sums of the two parties' exponents.
pub struct ProductShare {
    pub v: Array2<f64>,
    pub exponents: Vec<f64>,
}

impl Product {
    /// A product whose masks are relative to each party's largest entry.
    pub fn relative(
        left: Party,
        (n, s, m): Shape,
        operand: ArrayView2<'_, f64>,
        settings: PaperSettings,
    ) -> Product {
        let largest = operand.fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
        let (_, mut exponent) = split_exponent(largest);
        if largest > 0.0 {
            exponent = exponent.max(f64::from(f64::MIN_EXP));
        }
        let factor = if largest > 0.0 { with_exponent(1.0, -exponent) } else { 0.0 };
        let mut scaled = Array2::zeros(operand.dim());
        scaled.zip_mut_with(&operand, |scaled, entry| *scaled = entry * factor);
        let (operand, exponents) = (scaled, vec![exponent]);
        Product { left, shape: (n, s, m), operand, mask_size: settings.theta, exponents }
    }

    /// An inner dimension of 1 has no rank-deficient mask, so it is padded with zeros.
    fn inner(&self) -> usize {
        self.shape.1.max(2)
    }

    fn shape_at(&self, party: Party) -> (usize, usize) {
        let (n, _, m) = self.shape;
        if party == self.left { (n, self.inner()) } else { (self.inner(), m) }
    }

    fn result_shape(&self) -> (usize, usize) {
        (self.shape.0, self.shape.2)
    }

    fn result_bytes(&self) -> usize {
        8 * self.shape.0 * self.shape.2
    }

    /// The most that rounding can leave in a row of the check. It comes from public sizes, so
    /// that a damaged value cannot widen it.
    fn tolerance(&self, theta: f64) -> f64 {
        let largest_term = 2.0 * (self.inner() + 1) as f64 * (2.0 + theta).powi(2);
        4.0 * f64::EPSILON * largest_term * self.shape.2 as f64
    }
}

impl ProductShare {
    /// The share of a [`Product::relative`] in the operands' own units.
    pub fn rescaled(self) -> Array2<f64> {
        self.v.mapv_into(|entry| with_exponent(entry, self.exponents[0]))
    }
}

impl Session<'_, '_> {
    /// Returns verified shares of the products. The CS deals for them and gets zeros.
    pub(super) async fn s2pm(&mut self, products: Vec<Product>) -> Result<Vec<ProductShare>> {
        let (settings, random) = (self.settings, &mut self.random);
        let mut shares = Vec::with_capacity(products.len());
        match &mut self.net.seat {
            Seat::Cs(outbox) => {
                for product in products {
                    preprocess(&product, settings.theta, random, outbox);
                    outbox.flush_if_full().await?;
                    let v = Array2::zeros(product.result_shape());
                    shares.push(ProductShare { v, exponents: product.exponents });
                }
            }
            Seat::Party { party, peer, inbox } => {
                let mut runs = Vec::with_capacity(products.len());
                for product in products {
                    runs.push(Run::start(product, *party, inbox).await?);
                }
                compute_online(&mut runs, *party, peer, settings.theta, random).await?;
                let _stage = Verifying::start(self.net.observer);
                for run in runs {
                    shares.push(run.verify(settings, random)?);
                }
            }
        }
        Ok(shares)
    }
}

/// Algorithm 1, at the CS.
fn preprocess(product: &Product, theta: f64, random: &mut Stream, outbox: &mut Outbox<'_>) {
    let (left, right) = (product.left, product.left.other());
    let mut big_r_a = uniform(product.shape_at(left), product.mask_size, random);
    let mut big_r_b = uniform(product.shape_at(right), product.mask_size, random);
    make_rank_deficient(big_r_a.view_mut(), random);
    make_rank_deficient(big_r_b.view_mut().reversed_axes(), random);
    let s_t = multiply(big_r_a.view(), big_r_b.view());
    let r_a = uniform(s_t.dim(), theta * theta, random);
    let r_b = &s_t - &r_a;
    for (party, bundle) in [(left, [&big_r_a, &r_a, &s_t]), (right, [&big_r_b, &r_b, &s_t])] {
        bundle.into_iter().for_each(|matrix| outbox.push(party, bytes_of(matrix)));
    }
}

/// Makes the last column a multiple of the first.
fn make_rank_deficient(mut mask: ArrayViewMut2<'_, f64>, random: &mut Stream) {
    let factor = random.random_range(0.5..1.0);
    let last = mask.ncols() - 1;
    mask.axis_iter_mut(Axis(0)).for_each(|mut row| row[last] = factor * row[0]);
}

/// A party's state in one product.
struct Run {
    product: Product,
    big_r: Array2<f64>,
    r: Array2<f64>,
    s_t: Array2<f64>,
    v: Array2<f64>,
    /// VF_a + VF_b, as far as they are known.
    vf_sum: Array2<f64>,
}

/// Algorithm 2, at a party: three flights, however many products there are.
async fn compute_online(
    runs: &mut [Run],
    party: Party,
    peer: &PeerLink<'_>,
    theta: f64,
    random: &mut Stream,
) -> Result<()> {
    // Steps 1 and 2: Â = A + R_a and B̂ = B + R_b change hands.
    let (mut message, mut expected) = (Vec::new(), 0);
    for Run { product, big_r, .. } in runs.iter() {
        message.extend_from_slice(bytes_of(&(big_r + &product.operand)));
        message.extend_from_slice(bytemuck::cast_slice(&product.exponents));
        let (rows, columns) = product.shape_at(party.other());
        expected += 8 * (rows * columns + product.exponents.len());
    }
    let mut received = peer.exchange(message, expected).await?;
    let disguised: Vec<_> =
        runs.iter_mut().map(|run| run.take_disguised(party, &mut received)).collect();
    let (mut lefts, mut rights): (Vec<_>, Vec<_>) =
        runs.iter_mut().zip(disguised).partition(|(run, _)| run.product.left == party);
    let result_bytes = |runs: &[(&mut Run, Array2<f64>)]| -> usize {
        runs.iter().map(|(run, _)| run.product.result_bytes()).sum()
    };

    // Steps 3 to 5: VF_b = V_b − Â×B and T = r_b − VF_b go to the left.
    let mut message = Vec::with_capacity(2 * result_bytes(&rights) + 8);
    for (run, a_hat) in &mut rights {
        run.v = uniform(run.s_t.dim(), theta, random);
        run.vf_sum = &run.v - &multiply(a_hat.view(), run.product.operand.view());
        run.r -= &run.vf_sum;
        message.extend_from_slice(bytes_of(&run.vf_sum));
        message.extend_from_slice(bytes_of(&run.r));
    }
    let mut received = peer.exchange(message, 2 * result_bytes(&lefts)).await?;

    // Steps 6 and 7: V_a = T + r_a − R_a×B̂, and VF_a = V_a + R_a×B̂ goes to the right.
    let mut message = Vec::with_capacity(result_bytes(&lefts) + 8);
    for (run, b_hat) in &mut lefts {
        let vf_b = take_matrix(&mut received, run.s_t.dim());
        let t = take_matrix(&mut received, run.s_t.dim());
        let masked = multiply(run.big_r.view(), b_hat.view());
        run.v = t + &run.r - &masked;
        let vf_a = masked + &run.v;
        message.extend_from_slice(bytes_of(&vf_a));
        run.vf_sum = vf_a + &vf_b;
    }
    let mut received = peer.exchange(message, result_bytes(&rights)).await?;
    for (run, _) in &mut rights {
        run.vf_sum += &take_matrix(&mut received, run.s_t.dim());
    }
    Ok(())
}

impl Run {
    async fn start(mut product: Product, party: Party, inbox: &mut Inbox<'_>) -> Result<Run> {
        require(product.operand.iter().all(|entry| entry.is_finite()), || TOO_LARGE.into())?;
        let shape = product.shape_at(party);
        if product.operand.dim() != shape {
            let entry = |at| product.operand.get(at).copied().unwrap_or(0.0);
            product.operand = Array2::from_shape_fn(shape, entry);
        }
        let mut bundle = inbox.take(8 * shape.0 * shape.1 + 2 * product.result_bytes()).await?;
        Ok(Run {
            big_r: take_matrix(&mut bundle, shape),
            r: take_matrix(&mut bundle, product.result_shape()),
            s_t: take_matrix(&mut bundle, product.result_shape()),
            v: Array2::zeros((0, 0)),
            vf_sum: Array2::zeros((0, 0)),
            product,
        })
    }

    fn take_disguised(&mut self, party: Party, received: &mut Bytes) -> Array2<f64> {
        let disguised = take_matrix(received, self.product.shape_at(party.other()));
        let others = take_vector(received, self.product.exponents.len());
        self.product.exponents.iter_mut().zip(others).for_each(|(own, other)| *own += other);
        disguised
    }

    /// Algorithm 3, with the l random vectors as the columns of one matrix.
    fn verify(self, settings: PaperSettings, random: &mut Stream) -> Result<ProductShare> {
        let deltas =
            Array2::from_shape_simple_fn((self.s_t.ncols(), settings.verify_rounds), || {
                f64::from(random.random::<bool>())
            });
        let residuals = multiply((self.vf_sum - &self.s_t).view(), deltas.view());
        let tolerance = self.product.tolerance(settings.theta);
        if residuals.iter().all(|residual| residual.abs() <= tolerance) {
            Ok(ProductShare { v: self.v, exponents: self.product.exponents })
        } else {
            Err(Error::Verification("VF_a + VF_b differs from S_t"))
        }
    }
}

fn uniform(shape: (usize, usize), size: f64, random: &mut Stream) -> Array2<f64> {
    let range = Uniform::new(-size, size).expect("θ was checked to be positive and finite");
    Array2::random_using(shape, range, random)
}

/// left × right, laid out row by row.
pub fn multiply(left: ArrayView2<'_, f64>, right: ArrayView2<'_, f64>) -> Array2<f64> {
    if right.ncols() > 1 {
        let mut product = Array2::zeros((left.nrows(), right.ncols()));
        general_mat_mul(1.0, &left, &right, 0.0, &mut product);
        return product;
    }
    // The matrix kernel packs its operands first, which costs more than one column saves.
    let mut product = Array1::zeros(left.nrows());
    if left.is_standard_layout() {
        general_mat_vec_mul(1.0, &left, &right.column(0), 0.0, &mut product);
    } else {
        left.columns().into_iter().zip(right).for_each(|(x, &w)| product.scaled_add(w, &x));
    }
    product.insert_axis(Axis(1))
}
