"""What a series suggests beyond what is proven. Only a `certified` band here is more than an estimate."""
