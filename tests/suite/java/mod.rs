//! The Java protocols, tested against real Java clients and servers.

mod checks;
mod hessian;
mod hessian_bytes;
mod mapping;
mod model;
mod modern;
mod rmi;
mod rmi_bytes;
mod shop;
