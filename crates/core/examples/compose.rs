//! Composes the operators into σ(dose ⊙ sensitivity + baseline), where Alice holds the doses and
//! Bob the rest. Only the final value is ever put together.
//!
//! Run it with `cargo run -p eva-core --example compose`.

use eva_core::{Error, Input, Job, Party, Step, Suite, Task, simulate};
use ndarray::{Array1, Axis, array};

fn main() -> Result<(), Error> {
    let dose = array![0.5, 2.0, 7.5];
    let sensitivity = array![1.25, -0.75, 0.4];
    let baseline = array![-1.0, 0.5, -2.0];

    let steps = vec![
        Step::Input { owner: Party::Alice, bound: 3 },
        Step::Input { owner: Party::Bob, bound: 1 },
        Step::S2php,
        Step::Input { owner: Party::Bob, bound: 1 },
        Step::Add,
        Step::S2ps,
    ];
    let job = Job { suite: Suite::Private, task: Task::Compose { steps, length: dose.len() } };

    // Over a network, the nodes call `deal`, `compute` and `combine` on the same job.
    let column = |vector: &Array1<f64>| vector.clone().insert_axis(Axis(1));
    let alice = Input::operands(vec![column(&dose)]);
    let bob = Input::operands(vec![column(&sensitivity), column(&baseline)]);
    let run = simulate(&job, [alice, bob])?;

    for (secure, z) in run.result.iter().zip(dose * sensitivity + baseline) {
        println!("secure {secure:.12}   plaintext {:.12}", 1.0 / (1.0 + (-z).exp()));
    }
    println!("{} bytes in {} flights", run.traffic.bytes, run.traffic.flights);
    Ok(())
}
