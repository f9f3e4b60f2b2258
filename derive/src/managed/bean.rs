//! `#[managed]` on an `impl`: a management bean.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Ident, ImplItem, ItemImpl, LitStr, Result};

use super::member::Member;
use crate::attributes::{self, Errors, fail, list, parse_options, set_once, text};
use crate::options::local;

pub(super) fn expand(arguments: TokenStream, item: &mut ItemImpl) -> Result<TokenStream> {
    let mut errors = Errors::default();
    let mut members = Vec::new();
    for member in &mut item.items {
        if let ImplItem::Fn(function) = member {
            members.extend(
                errors
                    .check(Member::parse(&mut function.attrs, &function.sig))
                    .flatten(),
            );
        }
    }
    errors.check(Member::check_unique(&members));
    let (mut name, mut notifications) = (None, None);
    errors.check(parse_options(
        arguments,
        &["name", "notifications"],
        |which, option| match which {
            "name" => set_once(&mut name, text(option, "shop:type=Cache")?, option),
            _ => set_once(
                &mut notifications,
                list::<LitStr>(option, "\"cache.evicted\"")?,
                option,
            ),
        },
    ));
    if let Some((implemented, _)) = &item.trait_ {
        return fail(
            implemented,
            "`#[managed]` goes on the type's own `impl`, not on that of a trait",
        );
    }
    if !item.generics.params.is_empty() {
        return fail(
            &item.generics,
            "a bean has to be of one type: write `#[managed] impl` for each instantiation",
        );
    }
    errors.finish()?;

    let (bean, docs, conditions) = (
        &item.self_ty,
        attributes::docs(&item.attrs),
        attributes::conditions(&item.attrs),
    );
    let (support, registry) = (quote!(::wirebean::__private::management), local("registry"));
    let name = name.map(|name| name.value()).unwrap_or_default();
    let notifications = notifications.unwrap_or_default();
    let members = members.iter().map(member);
    let export = quote_spanned!(bean.span()=> ::wirebean::__private::management::export::<#bean>(#registry, ::core::module_path!(), #name));
    Ok(quote! {
        #conditions
        #[allow(deprecated, unused_imports, unused_mut, unused_variables, clippy::all, clippy::pedantic)]
        const _: () = {
            use ::wirebean::__private::remote::probes::*;
            use #support::{GivesResult as _, GivesValue as _};

            impl ::wirebean::management::Managed for #bean {
                fn class() -> &'static #support::Class {
                    let describe = || #support::describe_class::<Self>(#docs, &[#(#notifications),*], ::std::vec![#(#members),*]);
                    static CLASS: ::std::sync::OnceLock<#support::Class> = ::std::sync::OnceLock::new();
                    CLASS.get_or_init(describe)
                }
            }

            ::wirebean::__private::register!(|#registry| #export);
        };
    })
}

fn member(member: &Member) -> TokenStream {
    let Member {
        function,
        returned,
        conditions,
        ..
    } = member;
    let support = quote!(::wirebean::__private::management);
    let [this, arguments, value] = ["this", "arguments", "value"].map(local);
    let taken = member.parameters.iter().map(|parameter| {
        let (name, of) = (&parameter.name, &parameter.of);
        quote_spanned!(of.span()=> #arguments.take::<#of>(#name)?)
    });
    let awaited = member.is_async.then(|| quote!(.await));
    let shape = quote!((&&::wirebean::__private::Probe::<#returned>::NEW).shape());
    let split = Ident::new("__split", returned.span());
    let finish = quote_spanned!(returned.span()=> let #split = #shape.split(#value); ::wirebean::__private::management::finish(#split));
    let body = quote! {
        let #this = #support::bean::<Self>(&#this);
        let #value = Self::#function(#this, #(#taken),*) #awaited;
        #finish
    };
    let call = match member.is_async {
        true => {
            quote!(#support::Call::Async(|#this, mut #arguments| ::std::boxed::Box::pin(async move { #body })))
        }
        false => quote!(#support::Call::Sync(|#this, mut #arguments| { #body })),
    };
    let description = member.description(&quote!((&&#shape.output()).schema()));
    quote!(#conditions (#description, #call))
}
