//! Generates the service for tonic, without `protoc`.

use tonic_build::manual::{Builder, Method, Service};

fn main() {
    let methods = [
        ("add", "Add", "Pair", "Sum"),
        ("entries", "Entries", "Nothing", "Entries"),
        ("echo", "Echo", "Blob", "Blob"),
    ];
    let service = methods.into_iter().fold(
        Service::builder().name("Work").package("bench"),
        |service, (name, route, input, output)| {
            let method = Method::builder()
                .name(name)
                .route_name(route)
                .codec_path("tonic_prost::ProstCodec");
            service.method(
                method
                    .input_type(format!("super::{input}"))
                    .output_type(format!("super::{output}"))
                    .build(),
            )
        },
    );
    Builder::new().compile(&[service.build()]);
}
