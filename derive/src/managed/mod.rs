//! `#[managed]`.

mod bean;
mod member;
mod proxy;

use proc_macro2::TokenStream;
use syn::{Item, Result};

use crate::attributes::fail_at_macro;

pub(crate) fn expand(arguments: TokenStream, item: &mut Item) -> Result<TokenStream> {
    match item {
        Item::Impl(item) => bean::expand(arguments, item),
        Item::Trait(item) => proxy::expand(arguments, item),
        _ => fail_at_macro(
            "`#[managed]` goes on the `impl` block that holds the attributes and operations, or on a trait to call them through",
        ),
    }
}
