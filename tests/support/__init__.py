"""What the tests share: small networks, and checks that owe nothing to the product."""
