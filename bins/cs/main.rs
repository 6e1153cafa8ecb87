//! `eva-cs`

fn main() -> std::process::ExitCode {
    let about = "The commodity server: deals random preprocessing and sees no data";
    eva_cli::service::main(eva_node::Role::Cs, "eva-cs", about)
}
