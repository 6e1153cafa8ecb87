//! The kernels that training spends its time in, and set intersection beside its curve operations.

use std::hint::black_box;
use std::time::Duration;

use bytes::Bytes;
use criterion::{Criterion, Throughput};
use curve25519_dalek::{RistrettoPoint, Scalar};
use eva_core::{Channel, ChannelError, intersect};
use futures::channel::mpsc::{UnboundedReceiver, UnboundedSender, unbounded};
use futures::executor::block_on;
use futures::future::LocalBoxFuture;
use futures::lock::Mutex;
use futures::{FutureExt, StreamExt};
use rayon::prelude::*;

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    let mut group = criterion.benchmark_group("kernels");
    for (name, items, mut run) in eva_core::benchmarks::kernels() {
        group.throughput(Throughput::Elements(items)).bench_function(name, |b| b.iter(&mut run));
    }
    group.finish();

    let mut group = criterion.benchmark_group("intersection");
    group.sample_size(10);
    for count in [10_000, 100_000] {
        let ids = [0, count / 2]
            .map(|first| Vec::from_iter((first..first + count).map(|i| format!("P{i}"))));
        group.bench_function(format!("protocol/{count}"), |b| b.iter(|| match_ids(&ids)));
        group.bench_function(format!("curve alone/{count}"), |b| b.iter(|| curve_alone(2 * count)));
    }
    group.finish();
    criterion.final_summary();
}

fn match_ids([alices, bobs]: &[Vec<String>; 2]) {
    let ((to_alice, alices_inbox), (to_bob, bobs_inbox)) = (unbounded(), unbounded());
    std::thread::scope(|scope| {
        for (ids, pipe) in
            [(alices, Pipe(to_bob, alices_inbox.into())), (bobs, Pipe(to_alice, bobs_inbox.into()))]
        {
            scope.spawn(move || {
                black_box(block_on(intersect(ids, ids.len(), &pipe)).expect("matching"))
            });
        }
    });
}

/// What matching cannot avoid for each ID, on all cores: map, multiply, encode, decode, multiply
/// and encode.
fn curve_alone(ids: usize) {
    let key = Scalar::from_bytes_mod_order([0x5a; 32]);
    (0..ids.div_ceil(128)).into_par_iter().for_each(|task| {
        let points =
            (0..128).map(|i| RistrettoPoint::from_uniform_bytes(&[(task + i) as u8; 64]) * key);
        let once = RistrettoPoint::double_and_compress_batch(&Vec::from_iter(points));
        let points = once.iter().filter_map(|point| Some(point.decompress()? * key));
        black_box(RistrettoPoint::double_and_compress_batch(&Vec::from_iter(points)));
    });
}

struct Pipe(UnboundedSender<Bytes>, Mutex<UnboundedReceiver<Bytes>>);

impl Channel for Pipe {
    fn send(&self, message: Bytes) -> LocalBoxFuture<'_, Result<(), ChannelError>> {
        async { Ok(self.0.unbounded_send(message)?) }.boxed_local()
    }

    fn recv(&self, _limit: usize) -> LocalBoxFuture<'_, Result<Bytes, ChannelError>> {
        async { Ok(self.1.lock().await.next().await.ok_or("closed")?) }.boxed_local()
    }
}
