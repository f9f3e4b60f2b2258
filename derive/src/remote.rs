//! `#[remote]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Ident, ImplItem, Item, ItemImpl, Result};

use crate::attributes::{
    add_async_trait, conditions, fail, list, misplaced, parse_options, set_once, take, text,
};
use crate::options::local;

pub(crate) fn expand(arguments: TokenStream, item: &mut Item) -> Result<TokenStream> {
    let Item::Impl(item) = item else {
        return misplaced(
            "`#[remote]` goes on `impl Trait for Component`; a trait is declared with `#[service]`",
        );
    };
    let marks = take_marks(item);
    let Some((service, _)) = item.trait_.clone() else {
        return misplaced(
            "`#[remote]` exports a trait: declare the methods in a `#[service]` trait, and put it on the `impl` of that",
        );
    };
    add_async_trait(&mut item.attrs);
    if let Some(mark) = marks.first() {
        return fail(
            mark,
            "this is part of the contract, so it goes on the `#[service]` trait",
        );
    }
    if !item.generics.params.is_empty() {
        return fail(
            &item.generics,
            "an export has to be of one type: write `#[remote] impl` for each instantiation",
        );
    }

    let (mut name, mut protocols) = (None, None);
    parse_options(
        arguments,
        &["name", "protocols"],
        |which, option| match which {
            "name" => set_once(&mut name, text(option, "Inventory")?, option),
            _ => set_once(
                &mut protocols,
                list::<Ident>(option, "wire, jsonrpc")?,
                option,
            ),
        },
    )?;
    let name = optional(name.map(|name| quote!(#name)));
    let protocols = optional(protocols.map(|protocols| {
        let names = protocols.iter().map(Ident::to_string);
        quote!(&[#(#names),*])
    }));

    let (component, conditions, registry, this) = (
        &item.self_ty,
        conditions(&item.attrs),
        local("registry"),
        local("this"),
    );
    let export = quote_spanned! {service.span()=>
        ::wirebean::__private::remote::export::<#component, dyn #service>(#registry, ::core::module_path!(), |#this| #this, #name, #protocols)
    };
    Ok(quote! {
        #conditions
        ::wirebean::__private::register!(|#registry| #export);
    })
}

/// Attributes that would look as if they guarded something here, and would not.
fn take_marks(item: &mut ItemImpl) -> Vec<syn::Attribute> {
    let functions = item.items.iter_mut().filter_map(|member| match member {
        ImplItem::Fn(function) => Some(&mut function.attrs),
        _ => None,
    });
    let places = [&mut item.attrs].into_iter().chain(functions);
    places
        .flat_map(|attributes| take(attributes, &["roles", "idempotent", "run_to_completion"]))
        .collect()
}

fn optional(value: Option<TokenStream>) -> TokenStream {
    match value {
        Some(value) => quote!(::core::option::Option::Some(#value)),
        None => quote!(::core::option::Option::None),
    }
}
