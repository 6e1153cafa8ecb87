//! `study`, `approve` and `mock`, as an analyst and two operators use them.

mod approvals;
mod like_r;
mod output;
mod plans;
mod small_cells;

use serde_json::Value;

use crate::cluster::*;
use crate::support::*;

const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/statins");
const OWNERS: [Node; 2] = [Node::Alice, Node::Bob];
const RUN: &str = "study plan.toml";
const HEAD: &str = "alice = \"patients\"\nbob = \"members\"\nlabel = \"y\"\n";

/// 240 people whom both owners know, and 20 strangers each. Alice has `y`, `age` and `ward`, and Bob
/// `cost` and `plan`. The ward `icu` has 20 of them, of whom 2 have the event.
fn with_people(folder: &Folder) {
    let table = Table::random(280, 2, 22);
    let (mut patients, mut members) = ("id,y,age,ward\n".to_owned(), "id,cost,plan\n".to_owned());
    for (row, (x, &y)) in table.x.iter().zip(&table.y).enumerate() {
        let (ward, y) = match row {
            20..40 => ("icu", f64::from(row < 22)),
            _ => (["east", "north", "west"][row % 3], y),
        };
        patients
            .extend((row < 260).then(|| format!("p{row},{y},{:.1},{ward}\n", 50.0 + 40.0 * x[0])));
        members.extend((row >= 20).then(|| {
            format!("p{row},{:.2},{}\n", 900.0 + 500.0 * x[1], ["basic", "gold"][row / 3 % 2])
        }));
    }
    folder.write("patients.csv", &patients);
    folder.write("members.csv", &members);
}

impl Cluster {
    /// Each owner offers its file as `add-data` does by default.
    fn offering(self, label: &str, options: &str) -> Cluster {
        self.succeeds_at(Node::Alice, &format!("add-data patients patients.csv --id id --label {label} --grant analyst --allow study {options}"));
        self.succeeds_at(
            Node::Bob,
            &format!(
                "add-data members members.csv --id id --grant analyst --allow study {options}"
            ),
        );
        self
    }

    fn with_people(options: &str) -> Cluster {
        let cluster = Cluster::starter();
        with_people(&cluster);
        cluster.offering("y", options)
    }

    /// Returns what Alice was told.
    fn approve(&self) -> String {
        let [alices, _] =
            OWNERS.map(|owner| self.succeeds_at(owner, "approve plan.toml --client analyst --yes"));
        alices
    }

    fn approved_study(&self, plan: &str) -> Value {
        self.write("plan.toml", &format!("{HEAD}{plan}"));
        self.approve();
        self.json(RUN)
    }
}

fn list(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

fn named<'v>(all: &'v Value, key: &str, name: &str) -> &'v Value {
    list(all).iter().find(|own| own[key] == name).unwrap_or_else(|| panic!("no {name} in {all}"))
}
