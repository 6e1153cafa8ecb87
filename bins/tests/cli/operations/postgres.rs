//! Bob's rows from a real PostgreSQL, whose programs are in the folder `EVA_POSTGRES`.

use std::os::unix::fs::chown;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use super::commands::{ADD_LIVE, FIT_LIVE, estimates};
use super::*;

const NOBODY: u32 = 65534;

/// A server that takes calls only at a socket in its own folder.
struct Database {
    server: Option<Process>,
    folder: Folder,
}

fn program(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("EVA_POSTGRES").expect("EVA_POSTGRES is not set")).join(name)
}

impl Database {
    fn new() -> Database {
        let mut database = Database { server: None, folder: Folder::new() };
        let made = database.unprivileged("initdb", "-D data -U bob -A trust --no-sync").output();
        assert!(made.as_ref().unwrap().status.success(), "{}", stderr(&made.unwrap()));
        database.start();
        database
    }

    /// PostgreSQL does not run as root.
    fn unprivileged(&self, name: &str, arguments: &str) -> Command {
        let mut command = self.folder.command(program(name).to_str().unwrap(), arguments);
        if rustix::process::geteuid().is_root() {
            chown(self.folder.path(""), Some(NOBODY), Some(NOBODY)).unwrap();
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }

    fn start(&mut self) {
        let mut command = self.unprivileged("postgres", "-D data -c listen_addresses= -k");
        command.arg(self.folder.path("")).stderr(Stdio::null());
        self.server = Some(Process(Some(command.spawn().unwrap())));
        eventually(|| self.ask("select 1"));
    }

    /// At once, as in a crash.
    fn stop(&mut self) {
        if let Some(server) = self.server.take() {
            server.signal(Signal::QUIT);
            server.finish();
        }
    }

    /// All but the statement.
    fn psql(&self) -> Vec<String> {
        let [psql, host] =
            [program("psql"), self.folder.path("")].map(|it| it.display().to_string());
        let words = [&*psql, "-X", "-w", "-At", "-U", "bob", "-d", "postgres", "-h", &host, "-c"];
        words.map(String::from).into()
    }

    fn ask(&self, statement: &str) -> Option<String> {
        let words = self.psql();
        let output = Command::new(&words[0]).args(&words[1..]).arg(statement).output().unwrap();
        output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().into())
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        self.stop();
    }
}

#[test]
#[ignore = "needs PostgreSQL: .ci/postgres.sh"]
fn a_database_serves_a_fit_and_one_that_stops_midway_leaves_nothing() {
    let (cluster, mut database) = (Cluster::starter(), Database::new());
    let file = cluster.read("bob-train.csv");
    let typed = |name| format!("{name} {}", if name == "id" { "text" } else { "float8" });
    let columns = Vec::from_iter(file.lines().next().unwrap().split(',').map(typed)).join(", ");
    for statement in [
        format!("create table members ({columns}); create table pause (after_row int)"),
        format!("\\copy members from '{}' csv header", cluster.path("bob-train.csv").display()),
        "create view export as select id, mean_radius, perimeter_error from (select *, \
         row_number() over (order by random()) as place from members) as shuffled where case when \
         place > (select after_row from pause) then pg_sleep(300) is null else true end"
            .into(),
    ] {
        database.ask(&statement).expect(&statement);
    }
    let mut add = cluster.command(Node::Bob.program(), &format!("{ADD_LIVE} --"));
    add.args(database.psql()).arg("copy (select * from export) to stdout csv header");
    let added = add.output().unwrap();
    assert!(added.status.success(), "{}", stderr(&added));
    let cluster = cluster.started();

    database.ask("insert into pause values (400)").unwrap();
    let client = cluster.spawn_client(FIT_LIVE);
    let progress = "select tuples_processed from pg_stat_progress_copy";
    eventually(|| database.ask(progress).filter(|rows| rows == "400"));
    database.stop();
    let message = assert_failure(&client.finish(), 2, &["Bob's live: its command failed"]);
    assert!(!message.contains("connection"), "{message}");
    assert!(cluster.read("bob-state/command-error.json").contains("connection"));
    cluster.assert_nothing_stored();

    database.start();
    database.ask("delete from pause").unwrap();
    let fitted = cluster.json(FIT_LIVE);
    // The rows come in another order each time, and are still the frozen ones.
    assert_close(&estimates(&cluster.json(FIT_LIVE)), &estimates(&fitted), 1e-7);
    cluster.assert_fits_as_the_file(&fitted);
}
