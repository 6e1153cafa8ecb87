//! Where scores go, and the paths that data comes from.

use std::fs::{self, File};
use std::io::Read;
use std::process::Stdio;

use rustix::process::Signal;

use super::sample::*;
use crate::cluster::Process;
use crate::support::*;

fn trained(rows: usize) -> Folder {
    let folder = Folder::with_split(&Table::random(30, 2, 1));
    folder.json(&train(""));
    let table = Table::random(rows, 2, 2);
    folder.write("a.csv", &table.csv(0..1, true));
    folder.write("b.csv", &table.csv(1..2, false));
    folder
}

#[test]
fn standard_output_gets_nothing_but_the_file() {
    let folder = trained(30);
    let output = folder.run(&format!("predict {FILES} --out /dev/stdout"));
    fs::write(folder.path("piped.csv"), &output.stdout).unwrap();
    assert_eq!(folder.scores("piped.csv").len(), 30);
    assert!(stderr(&output).contains("Scored 30 rows"));

    let mut command = folder.command(CLIENT, &format!("predict {FILES} --out /dev/stdout --json"));
    command.stdout(File::create(folder.path("redirected.csv")).unwrap()).output().unwrap();
    assert_close(&folder.scores("redirected.csv"), &folder.scores("piped.csv"), 1e-9);
    let page = folder.run(&format!("evaluate {FILES} --report /dev/stdout")).stdout;
    assert!(page.starts_with(b"<!doctype") && page.ends_with(b"</html>\n"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_regular_file_under_dev_is_replaced() {
    let (folder, shared_memory) = (trained(30), tempfile::tempdir_in("/dev/shm").unwrap());
    let out = shared_memory.path().join("scores.csv");
    fs::write(&out, "old\n").unwrap();
    folder.json(&format!("predict {FILES} --out {}", out.display()));
    assert_eq!(folder.scores(out.to_str().unwrap()).len(), 30);
}

#[test]
#[cfg(target_os = "linux")]
fn files_with_no_name_go_in_and_out_by_descriptor() {
    use std::io::Write;
    use std::os::fd::AsRawFd;

    let folder = trained(30);
    let [mut alices, mut scores] = [(); 2].map(|()| tempfile::tempfile().unwrap());
    alices.write_all(folder.read("a.csv").as_bytes()).unwrap();
    let out = format!("/proc/{}/fd/{}", std::process::id(), scores.as_raw_fd());
    let predict = format!("predict --local --alice /dev/fd/0 --bob b.csv --out {out}");
    assert!(folder.command(CLIENT, &predict).stdin(alices).output().unwrap().status.success());
    let mut text = String::new();
    scores.read_to_string(&mut text).unwrap();
    assert_eq!(text.lines().count(), 31);
}

#[test]
fn ctrl_c_ends_a_write_that_blocks() {
    // More scores than a pipe holds.
    let folder = trained(5000);
    let mut command = folder.command(CLIENT, &format!("predict {FILES} --out /dev/stdout"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut pipe = child.stdout.take().unwrap();
    let client = Process(Some(child));
    pipe.read_exact(&mut [0]).unwrap();
    client.signal(Signal::INT);
    assert_failure(&client.finish(), 130, &["interrupted"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_path_need_not_be_utf8() {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    let (folder, name) = (trained(30), OsStr::from_bytes(b"K\xf6ln.csv"));
    fs::rename(folder.path("a.csv"), folder.path(".").join(name)).unwrap();
    let output = folder.command(CLIENT, "predict --local --bob b.csv --alice").arg(name).output();
    assert_eq!(output.unwrap().status.code(), Some(0));
    assert_eq!(folder.scores("scores.csv").len(), 30);
}
