//! Internal to [wirebean](https://docs.rs/wirebean): its macros. Depend on `wirebean` instead,
//! where each of them is documented.
//!
//! Each macro parses its input into a model, rejects misuse, and only then generates code. After an
//! error the macro still emits the user's item, so that the compiler reports no follow-up errors.
//!
//! Read the modules in this order. Each uses only those before it.
//!
//! 1. `attributes`, `trait_object`, `options`, `needs`, `java`, `signature`: the parsing and the
//!    code generation that several macros share.
//! 2. `component`, `factory`: components.
//! 3. `shape`, `data`, `service`, `remote`: data types, services and their exports.
//! 4. `managed`: management beans and their proxies.

#![allow(
    missing_docs,
    reason = "`wirebean` documents each macro where it re-exports it"
)]

mod attributes;
mod component;
mod data;
mod factory;
mod java;
mod managed;
mod needs;
mod options;
mod remote;
mod service;
mod shape;
mod signature;
mod trait_object;

use proc_macro::TokenStream;
use quote::quote;

#[proc_macro_derive(Component, attributes(component, inject, value, config, init))]
pub fn derive_component(item: TokenStream) -> TokenStream {
    let expanded = syn::parse(item).and_then(|item| component::expand(&item));
    expanded
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

#[proc_macro_derive(Shaped, attributes(wirebean_data, java, serde))]
pub fn derive_shaped(item: TokenStream) -> TokenStream {
    let expanded = syn::parse(item).and_then(|item| shape::expand(&item));
    expanded
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

#[proc_macro_attribute]
pub fn factory(arguments: TokenStream, item: TokenStream) -> TokenStream {
    expand_attribute(arguments, item, factory::expand)
}

#[proc_macro_attribute]
pub fn service(arguments: TokenStream, item: TokenStream) -> TokenStream {
    expand_attribute(arguments, item, service::expand)
}

#[proc_macro_attribute]
pub fn remote(arguments: TokenStream, item: TokenStream) -> TokenStream {
    expand_attribute(arguments, item, remote::expand)
}

#[proc_macro_attribute]
pub fn data(arguments: TokenStream, item: TokenStream) -> TokenStream {
    expand_attribute(arguments, item, data::expand)
}

#[proc_macro_attribute]
pub fn managed(arguments: TokenStream, item: TokenStream) -> TokenStream {
    expand_attribute(arguments, item, managed::expand)
}

/// Runs an attribute macro, and emits the user's item followed by the generated code.
///
/// `expand` removes the helper attributes from the item, and returns the generated code.
fn expand_attribute(
    arguments: TokenStream,
    item: TokenStream,
    expand: fn(proc_macro2::TokenStream, &mut syn::Item) -> syn::Result<proc_macro2::TokenStream>,
) -> TokenStream {
    // The compiler reports a syntax error itself, with a better message than syn's.
    let Ok(mut parsed) = syn::parse(item.clone()) else {
        return item;
    };
    let generated =
        expand(arguments.into(), &mut parsed).unwrap_or_else(syn::Error::into_compile_error);
    quote!(#parsed #generated).into()
}
