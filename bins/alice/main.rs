//! `eva-alice`

fn main() -> std::process::ExitCode {
    let about = "Alice, the first data owner";
    eva_cli::service::main(eva_node::Role::Alice, "eva-alice", about)
}
