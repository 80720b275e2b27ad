//! Which servers to trust, and what to tell the user about one that is not.

use std::io;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, anyhow, ensure};
use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{CryptoProvider, WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

use super::certificate::Certificate;

const REISSUE: &str = "reissue it with SHA-256, a key of 2048 bits or more, and subjectAltName=DNS:HOST";

#[derive(Clone, Debug)]
pub(super) struct Tls {
    pub config: Arc<ClientConfig>,
    has_ca_file: bool,
}

impl Tls {
    /// Trusts the certificates in `ca_file`, or else those of the system.
    pub fn new(ca_file: Option<&Path>) -> anyhow::Result<Self> {
        let from_file = |path: &Path| {
            let all = CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
            all.with_context(|| format!("cannot read certificates from {}", path.display()))
        };
        let own = ca_file.map(from_file).transpose()?;
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(own.clone().unwrap_or_else(|| rustls_native_certs::load_native_certs().certs));
        ensure!(!roots.is_empty(), "there is no certificate to trust: name a PEM file with --ca-file");

        let provider = cryptography();
        let verifier = Verifier {
            strict: WebPkiServerVerifier::builder_with_provider(roots.into(), provider.clone()).build()?,
            own: own.iter().flatten().filter_map(|der| Certificate::parse(der).ok()).collect(),
            algorithms: provider.signature_verification_algorithms,
        };
        let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
        let config = builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier)).with_no_client_auth();
        Ok(Self { config: Arc::new(config), has_ca_file: ca_file.is_some() })
    }

    /// What to do about a handshake that ended in `error`.
    pub fn explain(&self, error: io::Error) -> anyhow::Error {
        use CertificateError::*;
        let Some(Error::InvalidCertificate(fault)) = error.get_ref().and_then(|inner| inner.downcast_ref()) else {
            return anyhow!("TLS failed (check the port): {error}");
        };
        let advice = match fault {
            NotValidForNameContext { expected, presented } if !presented.is_empty() => {
                let (names, expected) = (presented.join(", "), expected.to_str());
                format!(
                    "is for {:.200}, not for {expected}: connect by that name, or reissue it",
                    names.escape_debug().to_string()
                )
            }
            NotValidForName | NotValidForNameContext { .. } => format!("does not name this host: {REISSUE}"),
            Expired | ExpiredContext { .. } => "or its issuer has expired: renew it, or set this clock".into(),
            NotValidYet | NotValidYetContext { .. } => "is not valid yet: set this machine's clock".into(),
            _ if !self.has_ca_file => "is not one that the system trusts: name it or its issuer with --ca-file".into(),
            UnknownIssuer | BadSignature => {
                format!("is not in --ca-file, nor signed by one that is. If it should be, {REISSUE}")
            }
            other => format!("cannot be used ({other}): {REISSUE}"),
        };
        anyhow!("TLS failed: the server's certificate {advice}")
    }
}

#[allow(deprecated, reason = "the other provider takes minutes to build on a Raspberry Pi")]
fn cryptography() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// rustls's checks, and for the user's `own` certificates a second try with those of [`Certificate`].
#[derive(Debug)]
struct Verifier {
    strict: Arc<WebPkiServerVerifier>,
    own: Vec<Certificate>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        server: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        self.strict.verify_server_cert(certificate, intermediates, server, ocsp, now).or_else(|strict_error| {
            match Certificate::parse(certificate)?.check(&self.own, server, now, self.algorithms.all) {
                Ok(()) => Ok(ServerCertVerified::assertion()),
                // It is none of the user's own, so rustls knows more, unless it stumbled over the form.
                Err(Error::InvalidCertificate(CertificateError::UnknownIssuer))
                    if !matches!(strict_error, Error::InvalidCertificate(CertificateError::Other(_))) =>
                {
                    Err(strict_error)
                }
                Err(error) => Err(error),
            }
        })
    }

    // rustls would refuse to take the key from a certificate of version 1.
    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.strict.verify_tls12_signature(message, certificate, signed).or_else(|error| {
            let schemes = self.algorithms.mapping.iter().filter(|(scheme, _)| *scheme == signed.scheme);
            let algorithms = schemes.flat_map(|(_, algorithms)| *algorithms);
            let is_valid = Certificate::parse(certificate)?.has_signed(message, signed.signature(), algorithms);
            is_valid.then(HandshakeSignatureValid::assertion).ok_or(error)
        })
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.strict.verify_tls13_signature(message, certificate, signed).or_else(|_| {
            let key = Certificate::parse(certificate)?.public_key()?;
            verify_tls13_signature_with_raw_key(message, &key.into(), signed, &self.algorithms)
        })
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.strict.supported_verify_schemes()
    }
}
