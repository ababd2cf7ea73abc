//! The command line of the demos.

fn main() -> anyhow::Result<()> {
    let adapter = tinplate::Device::system_default()?.adapter_info();
    println!("Adapter: {} ({})", adapter.name, adapter.backend);
    Ok(())
}
