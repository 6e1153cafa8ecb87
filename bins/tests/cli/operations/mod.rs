//! What operators do and see: set-up, the relay, reloads, status, stored models and faults.

mod backups;
mod blame;
mod commands;
mod disks;
mod inquiries;
mod offers;
mod postgres;
mod relay;
mod running;
mod setup;
mod stored;

use std::process::Output;

use rustix::process::{Pid, Resource, Rlimit, Signal, getrlimit, prlimit};

use crate::cluster::*;
use crate::support::*;

const NAMES: [(Node, &str); 3] = [(Node::Cs, "the CS"), (Node::Alice, "Alice"), (Node::Bob, "Bob")];

fn training(options: &str) -> String {
    format!("train {ON_TRAIN} {DEMO_LABEL} --epochs 2 {options}")
}

impl Cluster {
    /// Runs a command of a service's program.
    pub fn at(&self, node: Node, arguments: &str) -> Output {
        self.command(node.program(), arguments).output().unwrap()
    }

    /// Returns what it printed, on both streams.
    #[track_caller]
    pub fn succeeds_at(&self, node: Node, arguments: &str) -> String {
        let output = self.at(node, arguments);
        assert!(output.status.success(), "{arguments}: {}", stderr(&output));
        String::from_utf8_lossy(&output.stdout).into_owned() + &stderr(&output)
    }

    /// Sends SIGHUP, and waits for the log line with this message.
    pub fn hang_up(&self, node: Node, message: &str) -> serde_json::Value {
        let earlier = self.logged(node, message).len();
        self.process(node).signal(Signal::HUP);
        self.await_log(node, message, earlier + 1)
    }

    /// With none, the limit is the test's own again.
    fn limit(&self, node: Node, resource: Resource, most: Option<u64>) {
        let (own, pid) = (getrlimit(resource), Pid::from_raw(self.process(node).id() as i32));
        prlimit(pid, resource, Rlimit { current: most.or(own.current), ..own }).unwrap();
    }

    /// Makes a client in a folder of this name, whom both owners trust and grant `allow`.
    pub fn add_client(&self, name: &str, allow: &str) {
        assert!(self.run(&format!("init --dir {name} --name {name}")).status.success());
        let config = self.read("client.toml").replace("_file = \"", "_file = \"../");
        self.write(&format!("{name}/client.toml"), &config);
        for owner in [Node::Alice, Node::Bob] {
            self.succeeds_at(owner, &format!("trust {name}/client.card --yes"));
            self.succeeds_at(owner, &format!("grant {name} --allow {allow} --datasets train,test"));
            self.hang_up(owner, "reloaded");
        }
    }

    fn fingerprint(&self, name: &str) -> String {
        self.read(&format!("{name}.fingerprint")).trim().into()
    }
}
