//! The three services as processes of their own, set up from their starter configs.

use std::fs::File;
use std::ops::Deref;
use std::process::{Child, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::support::{CLIENT, Folder, eventually};

#[derive(Clone, Copy, Debug)]
pub enum Node {
    Cs,
    Alice,
    Bob,
}

/// In an order in which each node's address is known to those that dial it.
pub const NODES: [Node; 3] = [Node::Cs, Node::Bob, Node::Alice];

pub const ON_TRAIN: &str = "--config client.toml --alice train --bob train";
pub const ON_TEST: &str = "--config client.toml --alice test --bob test";
pub const DEMO_LABEL: &str = "--id id --label malignant";

/// What a data set of the second release lacks.
pub const SAFE_KEYS: [&str; 3] = ["penalties", "frozen", "join"];

impl Node {
    pub fn name(self) -> &'static str {
        ["cs", "alice", "bob"][self as usize]
    }

    pub fn program(self) -> &'static str {
        [
            env!("CARGO_BIN_EXE_eva-cs"),
            env!("CARGO_BIN_EXE_eva-alice"),
            env!("CARGO_BIN_EXE_eva-bob"),
        ][self as usize]
    }

    pub fn config(self) -> String {
        format!("{}.toml", self.name())
    }
}

/// A child that does not outlive its test.
pub struct Process(pub Option<Child>);

impl Process {
    pub fn id(&self) -> u32 {
        self.0.as_ref().unwrap().id()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_raw(self.id() as i32).unwrap(), signal).unwrap();
    }

    pub fn finish(mut self) -> std::process::Output {
        eventually(|| self.0.as_mut().unwrap().try_wait().unwrap());
        self.0.take().unwrap().wait_with_output().unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

pub struct Cluster {
    pub processes: [Option<Process>; 3],
    pub addresses: [String; 3],
    folder: Folder,
}

impl Deref for Cluster {
    type Target = Folder;

    fn deref(&self) -> &Folder {
        &self.folder
    }
}

impl Cluster {
    /// Keys, starter configs and the demo's data, with nothing running yet.
    pub fn starter() -> Cluster {
        let folder = Folder::new();
        for program in NODES.map(Node::program).into_iter().chain([CLIENT]) {
            assert!(folder.command(program, "init").output().unwrap().status.success());
        }
        assert!(folder.run("demo --write-data .").status.success());
        let addresses = [7100, 7101, 7102].map(|port| format!("127.0.0.1:{port}"));
        Cluster { processes: [None, None, None], addresses, folder }
    }

    /// The same under version 1, where the client may train as it likes on all columns.
    pub fn new() -> Cluster {
        let cluster = Cluster::starter();
        cluster.edit_owners("version = 2", "version = 1");
        cluster.edit_owners("allow = [\"fit\"", "allow = [\"train\"");
        cluster.remove_from_owners(&["columns", "share_scored", "min_c", "min_rows_per", "max_"]);
        cluster.remove_from_owners(&SAFE_KEYS);
        cluster
    }

    /// Removes the lines that start with any of `keys`.
    pub fn remove_from_owners(&self, keys: &[&str]) {
        for config in ["alice.toml", "bob.toml"] {
            let text = self.read(config);
            let kept = text.lines().filter(|line| !keys.iter().any(|key| line.starts_with(key)));
            self.write(config, &String::from_iter(kept.map(|line| format!("{line}\n"))));
        }
    }

    pub fn edit_owners(&self, from: &str, to: &str) {
        ["alice.toml", "bob.toml"].into_iter().for_each(|config| self.edit(config, from, to));
    }

    pub fn grant_everything(&self) {
        self.edit_owners("allow = [", "allow = [\"predict\", \"op\", ");
        self.edit_owners(
            "[policy]",
            "[policy]\nallow_paper_suite = true\nshare_column_totals = true",
        );
    }

    /// Gives the client another data set of `node`, with `keys` as its TOML.
    pub fn offer(&self, node: Node, name: &str, keys: &str) {
        self.edit(&node.config(), "datasets = [", &format!("datasets = [\"{name}\", "));
        self.edit(&node.config(), "[policy]", &format!("[datasets.{name}]\n{keys}\n[policy]"));
    }

    pub fn set_limits(&self, keys: &str) {
        for config in NODES.map(Node::config).into_iter().chain(["client.toml".into()]) {
            self.write(&config, &format!("{}\n[limits]\n{keys}\n", self.read(&config)));
        }
    }

    /// Starts each node on a free port, and writes that port into every config.
    pub fn started(mut self) -> Cluster {
        for node in NODES {
            let planned = format!("\"{}\"", self.addresses[node as usize]);
            self.edit(&node.config(), &planned, "\"127.0.0.1:0\"");
            self.start(node);
            let actual = format!("\"{}\"", self.addresses[node as usize]);
            for config in ["cs.toml", "alice.toml", "bob.toml", "client.toml"] {
                self.write(
                    config,
                    &self
                        .read(config)
                        .replace(&planned, &actual)
                        .replace("\"127.0.0.1:0\"", &actual),
                );
            }
        }
        self
    }

    /// Starts `node`, after killing it if it runs, and waits until it listens.
    pub fn start(&mut self, node: Node) {
        self.processes[node as usize] = None;
        let log = File::create(self.path(&format!("{}.log", node.name()))).unwrap();
        let child = self.command(node.program(), "--log-format json").stderr(log).spawn().unwrap();
        self.processes[node as usize] = Some(Process(Some(child)));
        let listening = self.await_log(node, "listening", 1);
        self.addresses[node as usize] = listening["address"].as_str().unwrap().into();
    }

    pub fn process(&self, node: Node) -> &Process {
        self.processes[node as usize].as_ref().unwrap()
    }

    /// The lines of the node's log, since it last started, that have this message.
    pub fn logged(&self, node: Node, message: &str) -> Vec<Value> {
        let log = self.read(&format!("{}.log", node.name()));
        assert!(!log.starts_with("error") && !log.contains("panicked"), "{log}");
        let lines = log.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
        lines.filter(|line| line["message"] == message).collect()
    }

    pub fn await_log(&self, node: Node, message: &str, count: usize) -> Value {
        eventually(|| self.logged(node, message).into_iter().nth(count - 1))
    }

    pub fn spawn_client(&self, arguments: &str) -> Process {
        let mut command = self.command(CLIENT, arguments);
        Process(Some(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()))
    }

    /// Starts a training that would take minutes, and waits until it is under way.
    pub fn start_long_training(&self, options: &str) -> Process {
        let dealt = self.logged(Node::Cs, "dealing").len();
        let client = self.spawn_client(&format!(
            "train {ON_TRAIN} {DEMO_LABEL} --epochs 50000 --learning-rate 0.01 {options}"
        ));
        self.await_log(Node::Cs, "dealing", dealt + 1);
        client
    }

    #[track_caller]
    pub fn train(&self, options: &str) -> Value {
        self.json(&format!("train {ON_TRAIN} {DEMO_LABEL} --epochs 2 {options}"))
    }
}
