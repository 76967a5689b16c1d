//! Compiles the gRPC contract. protox does the parsing, so no `protoc` is needed.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=proto/gcis");
    #[cfg(feature = "cli")]
    {
        use protox::prost::Message;

        let descriptors = protox::compile(["gcis/v1/gcis.proto"], ["proto"])?;
        let out = std::path::PathBuf::from(std::env::var("OUT_DIR")?);
        std::fs::write(out.join("gcis.descriptors"), descriptors.encode_to_vec())?;
        tonic_prost_build::configure().build_client(false).compile_fds(descriptors)?;
    }
    Ok(())
}
