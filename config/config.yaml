title: COVID-19 in the Philippines and Indonesia
version: 1
seed: 2020
