//! Where the broker is, and how to be sure of it and known to it.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::net::{IpAddr, Ipv6Addr};
use std::path::PathBuf;
use std::sync::Arc;

use rumqttc::{MqttOptions, TlsConfiguration, Transport};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

use crate::Error;

/// Holds the password when no file does.
pub const PASSWORD_VARIABLE: &str = "ISOLINE_MQTT_PASSWORD";
/// The most that MQTT can carry.
const MAX_PASSWORD_BYTES: u64 = 65_535;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Link {
    /// `mqtts://[USER@]HOST[:PORT]`, or `mqtt://`.
    pub url: String,
    /// Its first line is the password.
    pub password_file: Option<PathBuf>,
    /// The authorities to trust, in place of the system's.
    pub ca_file: Option<PathBuf>,
    /// Allows `mqtt://` beyond loopback.
    pub allow_plain: bool,
}

struct Address<'a> {
    encrypted: bool,
    user: Option<&'a str>,
    host: &'a str,
    port: u16,
}

impl Link {
    /// Touches neither the network nor the disk.
    pub fn check(&self) -> Result<(), Error> {
        self.address().map(drop)
    }

    fn address(&self) -> Result<Address<'_>, Error> {
        let (scheme, rest) = self.url.trim().split_once("://").ok_or(Error::Url("has no scheme"))?;
        let (user, place) = rest.rsplit_once('@').map_or((None, rest), |(user, place)| (Some(user), place));
        if user.is_some_and(|user| user.contains(':')) {
            return Err(Error::PasswordInUrl);
        }
        let (encrypted, usual_port) = match scheme.to_ascii_lowercase().as_str() {
            "mqtts" => (true, 8883),
            "mqtt" => (false, 1883),
            _ => return Err(Error::Url("starts with neither mqtts:// nor mqtt://")),
        };
        let place = place.strip_suffix('/').unwrap_or(place);
        let (host, port) = match place.rsplit_once(':').filter(|_| !place.ends_with(']')) {
            Some((host, port)) => (host, port.parse().ok().filter(|&port| port != 0)),
            None => (place, Some(usual_port)),
        };
        let port = port.ok_or(Error::Url("has no port from 1 to 65535 after its colon, or goes on after it"))?;
        let is_name =
            |host: &&str| !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
        let host = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
            Some(host) => host.parse::<Ipv6Addr>().is_ok().then_some(host),
            None => Some(host).filter(is_name),
        };
        let host = host.ok_or(Error::Url("has no valid host"))?;
        let is_loopback =
            host.eq_ignore_ascii_case("localhost") || host.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback());
        if !encrypted && !is_loopback && !self.allow_plain {
            return Err(Error::Plain(host.into()));
        } else if !encrypted && self.ca_file.is_some() {
            return Err(Error::CertificateUnused);
        }
        Ok(Address { encrypted, user: user.filter(|user| !user.is_empty()), host, port })
    }

    /// `usual_user` logs in when there is a password and the URL names nobody.
    pub(crate) fn options(&self, usual_user: &str) -> Result<MqttOptions, Error> {
        let address = self.address()?;
        let client = format!("isoline{:016x}", fastrand::u64(..));
        let mut options = MqttOptions::new(client, address.host, address.port);
        let password = self.password()?;
        if address.user.is_some() || password.is_some() {
            options.set_credentials(address.user.unwrap_or(usual_user), password.unwrap_or_default());
        }
        if address.encrypted {
            options.set_transport(Transport::tls_with_config(TlsConfiguration::Rustls(Arc::new(self.tls()?))));
        }
        Ok(options)
    }

    fn password(&self) -> Result<Option<String>, Error> {
        let Some(path) = &self.password_file else {
            return Ok(std::env::var(PASSWORD_VARIABLE).ok().filter(|password| !password.is_empty()));
        };
        let mut line = String::new();
        File::open(path)
            .and_then(|file| BufReader::new(file.take(MAX_PASSWORD_BYTES)).read_line(&mut line))
            .map_err(|cause| Error::PasswordFile { path: path.clone(), cause })?;
        Ok(Some(line.trim_end_matches(['\r', '\n']).into()))
    }

    fn tls(&self) -> Result<rustls::ClientConfig, Error> {
        let certificates = match &self.ca_file {
            Some(path) => CertificateDer::pem_file_iter(path)
                .and_then(Iterator::collect)
                .map_err(|cause| Error::Certificates(format!("{} cannot be read ({cause})", path.display())))?,
            None => rustls_native_certs::load_native_certs().certs,
        };
        let mut roots = rustls::RootCertStore::empty();
        roots.add_parsable_certificates(certificates);
        if roots.is_empty() {
            let place = self.ca_file.as_ref().map_or("this system".into(), |path| path.display().to_string());
            return Err(Error::Certificates(format!("{place} has none")));
        }
        #[expect(deprecated, reason = "ring has no post-quantum key exchange, but is far lighter to build")]
        let provider = rustls::crypto::ring::default_provider();
        let builder = rustls::ClientConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .map_err(|cause| Error::Certificates(cause.to_string()))?;
        Ok(builder.with_root_certificates(roots).with_no_client_auth())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn link(url: &str) -> Link {
        Link { url: url.into(), ..Link::default() }
    }

    #[test]
    fn a_url_is_taken_apart() {
        for (url, parts) in [
            ("mqtts://ward.example", (true, None, "ward.example", 8883)),
            ("MQTT://nurse@localhost:99/", (false, Some("nurse"), "localhost", 99)),
            ("mqtt://[::1]", (false, None, "::1", 1883)),
            ("mqtt://127.0.0.2:7", (false, None, "127.0.0.2", 7)),
        ] {
            let link = link(url);
            let Address { encrypted, user, host, port } = link.address().unwrap();
            assert_eq!((encrypted, user, host, port), parts);
        }
    }

    #[test]
    fn a_bad_url_is_refused_and_not_repeated() {
        for url in ["secret", "http://secret", "mqtts://", "mqtts://a:secret", "mqtts://a/secret", "mqtts://a:secret@b"]
        {
            assert!(!link(url).check().unwrap_err().to_string().contains("secret"), "{url}");
        }
    }

    #[test]
    fn plain_beyond_loopback_needs_leave() {
        for url in ["mqtt://192.0.2.1", "mqtt://localhost.example", "mqtt://127.0.0.1@ward.example"] {
            assert!(matches!(link(url).check(), Err(Error::Plain(_))), "{url}");
            Link { allow_plain: true, ..link(url) }.check().unwrap();
        }
    }
}
