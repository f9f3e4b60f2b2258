//! `#[remote]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Ident, ImplItem, Item, ItemImpl, LitStr, Path, Result};

use crate::attributes::{
    add_async_trait, cfg_attributes, fail, fail_at_macro, list, optional, parse_options, set_once,
    take, text,
};
use crate::options::hygienic_ident;
use crate::service::POLICY_ATTRIBUTES;

pub(crate) fn expand(arguments: TokenStream, item: &mut Item) -> Result<TokenStream> {
    let Item::Impl(item) = item else {
        return fail_at_macro(
            "`#[remote]` goes on `impl Trait for Component`; a trait is declared with `#[service]`",
        );
    };
    let policy_attributes = take_policy_attributes(item);
    let Some((service, _)) = item.trait_.clone() else {
        return fail_at_macro(
            "`#[remote]` exports a trait: declare the methods in a `#[service]` trait, and put `#[remote]` on `impl Trait for Component`",
        );
    };
    add_async_trait(&mut item.attrs);
    if let Some(attribute) = policy_attributes.first() {
        return fail(
            attribute,
            "this attribute is part of the service's contract; move it to the `#[service]` trait",
        );
    }
    if !item.generics.params.is_empty() {
        return fail(
            &item.generics,
            "an export cannot be generic; write a `#[remote] impl` for each instantiation",
        );
    }

    let options = Options::parse(arguments)?;
    Ok(register_export(item, &service, options))
}

/// Removes and returns the attributes such as `#[roles]`, which belong on the service's trait.
///
/// On an `impl`, they would seem to guard its methods but would have no effect.
fn take_policy_attributes(item: &mut ItemImpl) -> Vec<Attribute> {
    let mut taken = take(&mut item.attrs, &POLICY_ATTRIBUTES);
    for member in &mut item.items {
        if let ImplItem::Fn(function) = member {
            taken.extend(take(&mut function.attrs, &POLICY_ATTRIBUTES));
        }
    }
    taken
}

#[derive(Default)]
struct Options {
    name: Option<LitStr>,
    protocols: Option<Vec<Ident>>,
}

impl Options {
    fn parse(arguments: TokenStream) -> Result<Self> {
        let mut options = Self::default();
        parse_options(arguments, &["name", "protocols"], |key, option| {
            if key == "name" {
                set_once(&mut options.name, text(option, "Inventory")?, option)
            } else {
                let protocols = list(option, "wire, jsonrpc")?;
                set_once(&mut options.protocols, protocols, option)
            }
        })?;
        Ok(options)
    }
}

fn register_export(item: &ItemImpl, service: &Path, options: Options) -> TokenStream {
    let component = &item.self_ty;
    let cfgs = cfg_attributes(&item.attrs);
    let [registry, this] = ["registry", "this"].map(hygienic_ident);
    let name = optional(options.name);
    let protocols = optional(options.protocols.map(|protocols| {
        let names = protocols.iter().map(Ident::to_string);
        quote!(&[#(#names),*])
    }));

    let export = quote_spanned! {service.span()=>
        ::wirebean::__private::remote::export::<#component, dyn #service>(#registry, ::core::module_path!(), |#this| #this, #name, #protocols)
    };
    quote! {
        #cfgs
        ::wirebean::__private::register!(|#registry| #export);
    }
}
