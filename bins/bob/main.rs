//! `eva-bob`

fn main() -> std::process::ExitCode {
    let about = "Bob, the second data owner";
    eva_cli::service::main(eva_node::Role::Bob, "eva-bob", about)
}
