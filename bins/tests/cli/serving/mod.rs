//! `serve` and `scorecard`, as a lender's systems and its operator meet them.

mod answers;
mod changes;
mod http;
mod permissions;
mod scorecards;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Write};
use std::net::TcpStream;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::cluster::*;
use crate::support::*;

const TOKEN: &str = "0123456789abcdef-token";
const PEOPLE: usize = 400;
const FORMULA: &str = "y~age*log(debt)+sex*region";
const FILES: &str = "--local --alice a.csv --bob b.csv";
const LOANS: &str = "--alice loans --bob loans";

/// Alice's row of person `i`. Bob has those up to [`PEOPLE`].
fn applicant(i: usize) -> Value {
    let (age, sex) = (20 + i * 7 % 50, ["F", "M"][i / 3 % 2]);
    json!({ "id": format!("person-{i:03}"), "age": age, "sex": sex })
}

/// With a stranger to Alice at the top, so that the rows' places differ.
fn bobs_file(debt_factor: f64) -> String {
    let table = Table::random(PEOPLE, 1, 5);
    let line = |i: usize| {
        let (debt, region) =
            (debt_factor * (3.0 * table.x[i][0]).exp(), ["east", "north", "west"][i % 3]);
        format!("person-{i:03},{debt},{region}\n")
    };
    "id,debt,region\nsomeone-else,900,east\n".to_owned() + &String::from_iter((0..PEOPLE).map(line))
}

fn write_files(folder: &Folder) {
    let labels = Table::random(PEOPLE, 1, 5).y;
    let line = |i: usize| {
        let row = applicant(i);
        format!("person-{i:03},{},{},{}\n", row["age"], row["sex"], labels[i])
    };
    folder
        .write("a.csv", &("id,age,sex,y\n".to_owned() + &String::from_iter((0..PEOPLE).map(line))));
    folder.write("b.csv", &bobs_file(500.0));
    folder.write("token", &format!("{TOKEN}\n"));
}

/// With a model that was fitted with these `options`.
fn fitted(options: &str) -> Folder {
    let folder = Folder::new();
    write_files(&folder);
    folder.json(&format!("fit {FILES} --id id {options}"));
    folder
}

/// Not yet started. Both owners offer `loans`, and grant all that it takes to fit, predict and serve.
fn lenders(join: &str) -> Cluster {
    let cluster = Cluster::starter();
    write_files(&cluster);
    ["predict", "formula", "serve"].into_iter().for_each(|permission| cluster.allow(permission));
    let keys = format!("id = \"id\"\njoin = {join:?}");
    cluster.offer(Node::Alice, "loans", &format!("path = \"a.csv\"\nlabel = \"y\"\n{keys}"));
    cluster.offer(Node::Bob, "loans", &format!("path = \"b.csv\"\n{keys}"));
    cluster
}

fn started_and_fitted(cluster: Cluster) -> Cluster {
    let cluster = cluster.started();
    cluster.json(&format!("fit {LOANS} --id id --formula {FORMULA}"));
    cluster
}

/// What `predict` gives each ID.
fn predictions(folder: &Folder, data: &str) -> BTreeMap<String, f64> {
    folder.json(&format!("predict {data}"));
    let scores = folder.read("scores.csv");
    let lines = scores.lines().skip(1).filter_map(|line| line.split_once(','));
    lines.map(|(id, score)| (id.into(), score.parse().unwrap())).collect()
}

fn is_predicted(score: &Value, predictions: &BTreeMap<String, f64>) -> bool {
    let expected = predictions[score["id"].as_str().unwrap()];
    score["status"] == "ok" && (score["probability"].as_f64().unwrap() - expected).abs() <= 1e-9
}

fn reload(cluster: &Cluster, node: Node) {
    let earlier = cluster.logged(node, "reloaded").len();
    cluster.process(node).signal(Signal::HUP);
    cluster.await_log(node, "reloaded", earlier + 1);
}

struct Response {
    status: u16,
    head: String,
    body: String,
}

impl Response {
    fn read(mut socket: impl Read) -> Response {
        let mut text = String::new();
        socket.read_to_string(&mut text).unwrap();
        let (head, body) = text.split_once("\r\n\r\n").unwrap();
        Response { status: head[9..12].parse().unwrap(), head: head.into(), body: body.into() }
    }

    fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }

    #[track_caller]
    fn assert_refusal(&self, status: u16, cause: &str) {
        assert!(
            self.status == status && self.body.contains(cause),
            "{} {}",
            self.status,
            self.body
        );
    }
}

fn request(route: &str, token: &str, body: &str) -> String {
    let headers = format!("Authorization: Bearer {token}\r\nContent-Length: {}", body.len());
    format!("{route} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n{headers}\r\n\r\n{body}")
}

/// A running `eva-client serve`.
struct Service<'f> {
    folder: &'f Folder,
    process: Process,
    address: String,
}

impl<'f> Service<'f> {
    fn start(folder: &'f Folder, options: &str) -> Service<'f> {
        let serve =
            format!("serve --listen 127.0.0.1:0 --token-file token --log-format json {options}");
        let log = File::create(folder.path("serve.log")).unwrap();
        let process = Process(Some(folder.command(CLIENT, &serve).stderr(log).spawn().unwrap()));
        let mut service = Service { folder, process, address: String::new() };
        service.address =
            service.await_log("serving scores", 1)["address"].as_str().unwrap().into();
        service
    }

    fn await_log(&self, message: &str, count: usize) -> Value {
        eventually(|| {
            let log = self.folder.read("serve.log");
            assert!(!log.contains("\nerror: ") && !log.contains("panicked"), "{log}");
            let lines = log.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
            lines.filter(|line| line["message"] == message).nth(count - 1)
        })
    }

    fn send(&self, text: &str) -> TcpStream {
        let mut socket = TcpStream::connect(&self.address).unwrap();
        socket.write_all(text.as_bytes()).unwrap();
        socket
    }

    fn call(&self, route: &str, body: &str) -> Response {
        Response::read(self.send(&request(route, TOKEN, body)))
    }

    fn ask(&self, rows: impl IntoIterator<Item = Value>) -> Response {
        self.call("POST /v1/score", &json!({ "rows": Vec::from_iter(rows) }).to_string())
    }

    #[track_caller]
    fn scores(&self, rows: impl IntoIterator<Item = Value>) -> Vec<Value> {
        let response = self.ask(rows);
        assert_eq!(response.status, 200, "{}", response.body);
        response.json()["scores"].as_array().unwrap().clone()
    }

    /// Asks for one person until the answer has this status.
    fn await_status(&self, status: u16) -> Response {
        eventually(|| Some(self.ask([applicant(0)])).filter(|own| own.status == status))
    }

    fn metric(&self, name: &str) -> f64 {
        let page = self.call("GET /metrics", "").body;
        let value = page.lines().find_map(|line| line.strip_prefix(&format!("eva_{name} ")));
        value.unwrap_or_else(|| panic!("no {name} in {page}")).parse().unwrap()
    }

    fn stop(self) {
        self.process.signal(Signal::TERM);
        assert!(self.process.finish().status.success());
    }
}
