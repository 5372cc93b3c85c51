kind: cellular
